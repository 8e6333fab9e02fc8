/* How `record -p` starts and stops the agent. The shim's ELF entry point (e_entry) is
 *
 *     int64_t agent_entry(const struct attach_request *request);
 *
 * It needs no constructor, lock, thread-local storage or C library, so any thread may call it at
 * any instruction. The caller blocks all signals and gives it 64 KiB of stack; it may change any
 * register that the ABI lets a function change. It returns an attach_result. */
#ifndef PRELOAD_ATTACH_ENTRY_H
#define PRELOAD_ATTACH_ENTRY_H

#include <stdint.h>

enum attach_operation { ATTACH_START = 1, ATTACH_STOP };

enum attach_result {
    ATTACH_OK,
    ATTACH_BUSY,        /* another live profiler is recording this process */
    ATTACH_RETRY,       /* a thread is still inside a burst; call again in a moment */
    ATTACH_BAD_CHANNEL, /* it cannot be mapped, or belongs to another version */
    ATTACH_NO_GLIBC,    /* the C library's system calls were not found */
    ATTACH_NO_MEMORY,   /* no executable memory is allowed */
    ATTACH_NO_PROC,     /* the target cannot read /proc/self */
    ATTACH_UNSUPPORTED_CPU,
};

struct attach_request {
    uint32_t operation;
    int32_t channel_fd; /* ATTACH_START: the channel, in the target's table; the caller closes it */
    /* ZydisDecoderInit, ZydisDecoderDecodeInstruction and ZydisDecoderDecodeOperands in the
     * target. */
    uint64_t decoder_init, decode_instruction, decode_operands;
};

#endif

/* What entries.S shares with the rest of this folder. */
#ifndef PRELOAD_AARCH64_ENTRIES_H
#define PRELOAD_AARCH64_ENTRIES_H

#include "sampler/aarch64/host_frame.h"

/* The kernel's signal frame begins with a siginfo. */
#define FRAME_CONTEXT 128

#define HOOK_X0 16
#define HOOK_X8 48
#define HOOK_SITE 56
#define HOOK_MASK 64
#define HOOK_NUMBER 72

#ifndef __ASSEMBLER__
#include <stddef.h>
#include <stdint.h>

/* What a hook keeps on the program's stack, where a collector that stops the thread finds it. */
struct hook_frame {
    uint64_t x16, x17;
    long arguments[4];
    uint64_t x8, site, mask;
    long number; /* of the call, or one that stands for it; then where far_exit goes */
};

_Static_assert(offsetof(struct hook_frame, arguments) == HOOK_X0 &&
                   offsetof(struct hook_frame, x8) == HOOK_X8 &&
                   offsetof(struct hook_frame, site) == HOOK_SITE &&
                   offsetof(struct hook_frame, mask) == HOOK_MASK &&
                   offsetof(struct hook_frame, number) == HOOK_NUMBER &&
                   sizeof(struct hook_frame) <= HOST_FRAME_BYTES / 2,
               "the offsets describe the frame");

#pragma GCC visibility push(hidden)
extern const uint8_t signal_started[], signal_checked[], signal_blocked[], signal_unblocked[],
    signal_entry_end[], signal_return_resumed[];
extern const uint8_t hook_from_thunk[], hook_entry[], hook_child_entry[], far_exit[];
extern const uint8_t thunk_template[], thunk_pass[], thunk_call[], thunk_leave[], thunk_made[],
    thunk_clone[], thunk_addresses[];
#pragma GCC visibility pop

/* Runs with signals blocked. Returns where to go on, with the frame still on the stack. */
uint64_t hook_dispatch(struct hook_frame *frame, long fifth, long sixth);
#endif

#endif

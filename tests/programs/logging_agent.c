/* Stands in for the agent, so that blame can be tested on accesses that are known exactly. It
 * writes each record to standard output, for blame_replay.c. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/uio.h>
#include <time.h>
#include <ucontext.h>
#include <unistd.h>

#include "analysis/core/reuse_sample.h"
#include "mrcprof/base.h"
#include "preload/agent.h"
#include "preload/libc/stack_copy.h"
#include "protocol/blame_records.h"
#include "sampler/memory.h"

static bool send_parts(enum record_type type, const void *head, size_t head_bytes, const void *tail,
                       size_t tail_bytes)
{
    int saved_errno = errno;
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    struct record header = {.type = type,
                            .payload_bytes = (uint32_t)(head_bytes + tail_bytes),
                            .image = 1,
                            .thread = (uint32_t)gettid(),
                            .time_ns = (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec};
    struct iovec parts[] = {
        {&header, sizeof header}, {(void *)head, head_bytes}, {(void *)tail, tail_bytes}};
    bool sent = writev(STDOUT_FILENO, parts, 3) > 0;
    errno = saved_errno;
    return sent;
}

void *map_private_near(void *wish, size_t bytes, int protection)
{
    return mmap(wish, bytes, protection, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
}

void unmap_private(void *memory, size_t bytes)
{
    munmap(memory, bytes);
}

bool agent_start_early(void)
{
    return true;
}

bool agent_traces_whole_run(void)
{
    return false;
}

uint64_t agent_now_ms(void)
{
    return 0;
}

bool agent_is_recording(void)
{
    return true;
}

bool agent_send(enum record_type type, const void *payload, size_t bytes)
{
    return send_parts(type, payload, bytes, NULL, 0);
}

void agent_bill_allocations(uint64_t count)
{
    (void)count;
}

static void send_mappings(void)
{
    static char text[1 << 16];
    int fd = open("/proc/self/maps", O_RDONLY);
    size_t used = 0;
    for (ssize_t got; (got = read(fd, text + used, sizeof text - 1 - used)) > 0;)
        used += (size_t)got;
    close(fd);
    text[used] = '\0';
    for (char *rest, *line = strtok_r(text, "\n", &rest); line;
         line = strtok_r(NULL, "\n", &rest)) {
        struct mapping_record mapping;
        char access[5];
        int path;
        if (sscanf(line, "%lx-%lx %4s %lx %*s %lu %n", &mapping.start, &mapping.end, access,
                   &mapping.file_offset, &mapping.inode, &path) == 5 &&
            access[2] == 'x')
            send_parts(RECORD_MAPPING, &mapping, sizeof mapping, line + path, strlen(line + path));
    }
}

/* Reports that the caller's line missed once at each of some addresses. */
MRC_API void probe_many(const void *const *addresses, size_t count)
{
    ucontext_t context;
    getcontext(&context);
#ifdef __aarch64__
    const mcontext_t *saved = &context.uc_mcontext;
    struct stack_record stack = {.pc = saved->pc, .copied_from = saved->sp};
    stack.registers[REGISTER_SP] = saved->sp;
    stack.registers[REGISTER_FRAME] = saved->regs[REGISTER_FRAME];
#else
    const greg_t *registers = context.uc_mcontext.gregs;
    struct stack_record stack = {.pc = registers[REG_RIP], .copied_from = registers[REG_RSP]};
    stack.registers[REGISTER_SP] = registers[REG_RSP];
    stack.registers[REGISTER_FRAME] = registers[REG_RBP];
#endif
    send_mappings();
    send_parts(RECORD_STACK, &stack, sizeof stack, (void *)stack.copied_from,
               stack_readable_bytes(stack.copied_from, STACK_COPY_BYTES));
    for (size_t i = 0; i < count; i++) {
        struct mrc_reuse_sample sample = {.pc = (uintptr_t)__builtin_return_address(0) - 1,
                                          .address = (uintptr_t)addresses[i],
                                          .weight = 1,
                                          .first_touch = true};
        agent_send(RECORD_SAMPLES, &sample, sizeof sample);
    }
}

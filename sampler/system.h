/* System calls for code in the target. They bypass the C library, so they leave errno alone, are no
 * cancellation points and meet no interposer. Failure is a negative error number. */
#ifndef SAMPLER_SYSTEM_H
#define SAMPLER_SYSTEM_H

#include <errno.h>
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <time.h>

#include "protocol/addresses.h"
#include "sampler/memory.h"

#ifdef __x86_64__
#include "sampler/x86_64/cpu.h"
#include "sampler/x86_64/system_call.h"

/* Makes code that has been written fit to run. This processor sees to that itself. */
static inline void sync_instructions(const void *start, size_t bytes)
{
    (void)start, (void)bytes;
}
#elif defined(__aarch64__)
#include "sampler/aarch64/cpu.h"
#include "sampler/aarch64/host_frame.h"
#include "sampler/aarch64/instruction_cache.h"
#include "sampler/aarch64/system_call.h"
#endif

#ifndef MADV_POPULATE_WRITE
#define MADV_POPULATE_WRITE 23
#endif

enum { HUGE_PAGE_BYTES = 2 << 20 };
enum { NS_PER_US = 1000, NS_PER_MS = 1000000, NS_PER_S = 1000000000 };

#define SYS_PADDED(number, a, b, c, d, e, f, ...) \
    system_call(number, (long)(a), (long)(b), (long)(c), (long)(d), (long)(e), (long)(f))
#define SYS(name, ...) SYS_PADDED(SYS_##name, __VA_ARGS__, 0, 0, 0, 0, 0, 0)

/* The size of this kernel's pages. */
static inline uint64_t page_bytes(void)
{
    return PAGE_BYTES == LARGEST_PAGE_BYTES ? PAGE_BYTES : memory_find_page_bytes();
}

static inline uint64_t page_start(uint64_t address)
{
    return address & -page_bytes();
}

static inline uint64_t whole_pages(uint64_t bytes)
{
    return page_start(bytes + page_bytes() - 1);
}

static inline uint64_t clock_ns(clockid_t clock)
{
    struct timespec now = {0};
    SYS(clock_gettime, clock, &now);
    return (uint64_t)now.tv_sec * NS_PER_S + (uint64_t)now.tv_nsec;
}

static inline void sleep_us(long microseconds)
{
    struct timespec length = {.tv_nsec = microseconds * NS_PER_US};
    SYS(nanosleep, &length);
}

static inline uint64_t signal_bit(int signal)
{
    return (uint64_t)1 << (signal - 1);
}

/* Returns the mask that it replaced. */
static inline uint64_t set_signal_mask(uint64_t mask)
{
    uint64_t old = 0;
    SYS(rt_sigprocmask, SIG_SETMASK, &mask, &old, sizeof mask);
    return old;
}

/* With the thread's own rights. The kernel reads the mask before it rejects the operation, and
 * sandboxes that would kill a process for process_vm_readv or mincore allow this call. */
static inline bool is_readable(uint64_t address)
{
    return address && SYS(rt_sigprocmask, -1, address, NULL, sizeof(uint64_t)) != -EFAULT;
}

static inline uint64_t block_all_signals(void)
{
    return set_signal_mask(UINT64_MAX);
}

#endif

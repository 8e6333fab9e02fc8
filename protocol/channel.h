/* The memory that targets share with the aggregator: a header, mailboxes, and rings called lanes.
 * One sealed memfd serves every process of a recording. Either side may find anything in it. */
#ifndef PROTOCOL_CHANNEL_H
#define PROTOCOL_CHANNEL_H

#include <linux/futex.h>
#include <stdbool.h>
#include <time.h>

#include "protocol/addresses.h"
#include "protocol/questions.h"
#include "protocol/ring.h"

/* Both sides come from one build, so the magic number changes with any layout in sampler/. */
#define CHANNEL_MAGIC 0x333063726d726d63U
#define CHANNEL_VARIABLE "MRCPROF_CHANNEL"
#define CHANNEL_NAME "mrcprof-channel"

enum {
    CHANNEL_LANES = 16,
    CHANNEL_HEADER_BYTES = LARGEST_PAGE_BYTES,
    CHANNEL_FIRST_LANE = CHANNEL_HEADER_BYTES + MAILBOXES * MAILBOX_BYTES,
    CHANNEL_BYTES = CHANNEL_FIRST_LANE + CHANNEL_LANES * RING_BYTES,
    PARTS_PER_MILLION = 1000000,
};

/* An agent copies these when it starts. */
struct channel_settings {
    uint64_t magic;
    uint64_t ns_per_tick; /* of the time-stamp counter, times 2^32 */
    uint32_t overhead_ppm;
    uint32_t line_shift;
    uint32_t only_pid;        /* when children are not followed; else 0 */
    uint32_t waiting_pid;     /* the process that waits for its profile before it exits, or 0 */
    uint32_t seccomp_filters; /* a process with more than these is left alone */
    uint32_t cpus;
    uint32_t full;                   /* trace everything, and wait for room in the lanes */
    uint32_t continuous;             /* with `full`: send only the visits of protocol/visits.h */
    struct line_hash whole_run_hash; /* the same in every process */
    uint32_t instructions;           /* see sampler/burst/fetches.h */
    uint32_t debug;                  /* send RECORD_DEBUG */
};

struct channel {
    struct channel_settings settings;
    /* A robust futex: the profiler's thread id, which the kernel clears when it dies. */
    _Atomic uint32_t profiler;
    _Atomic uint32_t doorbell;  /* a futex: 1 while the aggregator sleeps */
    _Atomic uint32_t saved;     /* a futex: 1 once RECORD_EXITING has been answered */
    _Atomic uint32_t questions; /* a futex: how many have been asked */
    _Atomic uint32_t images;
    _Atomic uint32_t unconnected; /* targets that had no room for a lane */
    _Atomic uint32_t stalls;      /* targets that gave up waiting for the aggregator */
    _Atomic int64_t balance_ns;   /* what all governors have earned, less all that was billed */
    _Atomic uint64_t billed_ns;   /* the part of that which targets spent outside bursts */
    struct ring_control lanes[CHANNEL_LANES];
    _Atomic int64_t excerpt_length, excerpt_credit, excerpt_turns; /* see protocol/excerpts.h */
    char shim_path[512], own_path[64]; /* as a preloaded program is given them */
};

_Static_assert(sizeof(struct channel) <= CHANNEL_HEADER_BYTES, "the mailboxes follow the header");

static inline struct ring channel_lane(struct channel *channel, unsigned lane)
{
    uint8_t *data = (uint8_t *)channel + CHANNEL_FIRST_LANE + (size_t)lane * RING_BYTES;
    return (struct ring){&channel->lanes[lane], data};
}

static inline bool channel_is_open(struct channel *channel)
{
    return atomic_load_explicit(&channel->profiler, memory_order_relaxed) & FUTEX_TID_MASK;
}

/* The counter needs no system call, and is the same in every time namespace. */
static inline uint64_t read_ticks(void)
{
#ifdef __x86_64__
    __asm__ volatile("lfence" : : : "memory");
    return __builtin_ia32_rdtsc();
#elif defined(__aarch64__)
    uint64_t ticks; /* without the barriers, it could be read before or after loads around it */
    __asm__ volatile("isb; mrs %0, cntvct_el0; isb" : "=r"(ticks) : : "memory");
    return ticks;
#else
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
#endif
}

static inline uint64_t ticks_to_ns(const struct channel_settings *settings, uint64_t ticks)
{
    return (uint64_t)((unsigned __int128)ticks * settings->ns_per_tick >> 32);
}

static inline uint64_t channel_time(const struct channel_settings *settings)
{
    return ticks_to_ns(settings, read_ticks());
}

#endif

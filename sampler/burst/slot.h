/* A slot is everything that one thread needs to run traced: saved registers, a stack, a log and a
 * code cache. One thread holds it at a time, so translation needs no lock. */
#ifndef SAMPLER_BURST_SLOT_H
#define SAMPLER_BURST_SLOT_H

#include "sampler/burst/burst.h"
#include "sampler/burst/cache.h"
#include "sampler/burst/continuous.h"
#include "sampler/burst/excerpt.h"
#include "sampler/burst/filter.h"
#include "sampler/burst/thread.h"
#include "sampler/system.h"

enum {
    LOG_ENTRIES = 3072, /* small enough to stay in the first-level cache */
    LOG_SLACK = 256,    /* more than is logged from one check of the limit to the next */
};

/* A repeated string instruction in progress. */
struct string_run {
    uint64_t source, destination; /* before it */
    uint64_t operands;            /* STRING_ flags, element size and tag; 0 when there is none */
    uint64_t end_source, end_destination;
    uint64_t counted; /* its first accesses, which a probe took */
    uint64_t ns;      /* the time of the others, which is booked as they are logged */
};

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): assembly code fixes the order */
struct slot {
    struct cpu cpu;
    uint64_t log; /* the log pointer */
    uint64_t exit;
    uint64_t deferred;      /* signals that were blocked until the engine is done */
    uint64_t entered, left; /* the time-stamp counter, on either side of the engine */
    uint64_t stack_top;
    struct machine machine;

    _Atomic uint64_t limit; /* translated code exits when the log pointer reaches it */
    struct string_run string;

    struct thread *_Atomic holder; /* the last one, if the slot lies in a ticket */
    struct thread *thread;         /* whose burst this is */
    _Atomic bool stale;            /* code that it may have translated has gone */
    struct burst burst;
    struct cache cache;
    struct excerpt excerpt;
    struct thread shelf; /* holds it when no real thread should */

    _Alignas(64) uint64_t entries[LOG_ENTRIES + LOG_SLACK + FILTER_OVERRUN];
    uint16_t matches[LOG_ENTRIES + LOG_SLACK + FILTER_OVERRUN];
    /* A bit for each entry, after a word of zeros. */
    uint8_t tagged[sizeof(uint64_t) + (LOG_ENTRIES + LOG_SLACK + FILTER_OVERRUN) / 8];
    struct continuous continuous; /* last, since the other sources never touch its pages */
};

static inline uint64_t slot_label(const struct slot *slot, const uint8_t *label)
{
    return (uintptr_t)slot + SLOT_CODE + label_distance(slot_template, label);
}

static inline size_t entries_logged(const struct slot *slot)
{
    return (slot->log - (uintptr_t)slot->entries) / sizeof(uint64_t);
}

/* Finds the thread a slot: its last, an idle one, a new one or a sleeper's. NULL if all are busy.
 */
struct slot *slot_acquire(struct thread *thread);
/* Puts a slot where any thread can take it. */
void slot_park(struct slot *slot, struct thread *thread);
/* For one that a signal has taken out of translated code. Parks it and gives NULL if its burst is
 * over. */
struct slot *slot_keep_if_active(struct slot *slot);

/* The slot whose stack or code holds an address, or NULL. */
struct slot *slot_containing(uint64_t address);

/* Makes every slot that is running enter the engine soon. */
void slots_interrupt(void);
/* Also makes every slot drop its translations. */
void slots_invalidate(void);
/* Takes every parked slot from its thread and unmaps it. False if one is still in use. */
bool slots_retire(void);
/* In a new process, where the kernel has zeroed them. */
void slots_forget(void);

#endif

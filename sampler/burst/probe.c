#include "sampler/burst/probe.h"

#include <sys/param.h>
#include <sys/resource.h>

#include "sampler/burst/cache.h"
#include "sampler/ring.h"
#include "sampler/system.h"

enum {
    SHORTEST_STRETCH = 512,
    LONGEST_STRETCH = 32 * 1024,
    WARM_UP_ACCESSES = 32 * 1024,
    /* Of accesses without a translation: after the first the code counts as warm, and after the
     * second it has shown its pace. */
    WARM_RUN = 2048,
    TELLING_RUN = 12 * 1024,
    WARM_UP_NS = 30 * NS_PER_US,
    TIMED_NS = 20 * NS_PER_US,
    LONGEST_DELAY = 56 * 1024,
    LONGEST_DELAY_NS = 80 * NS_PER_US,
    LONGEST_NS = 800 * NS_PER_US,
    /* A probe that translated more than a few blocks, and made fewer accesses than this for each,
     * ran too cold to be believed. */
    FEW_TRANSLATIONS = 12,
    ACCESSES_PER_TRANSLATION = 512,
    /* A program with more hot code than this cannot afford to have all of it translated twice. */
    MANY_COUNTING_BLOCKS = 6000,
    /* Counting so many accesses adds about a nanosecond, and at most this part of the time. */
    COUNTED_PER_NS = 3,
    MOST_COUNTING_PERCENT = 40,
    SLOWEST_FAULT_NS = 12 * NS_PER_US,
    MOST_KERNEL_PERCENT = 85,
    MOST_INHERITED_BYTES = 64 << 20,
    CODE_BYTES = 2 << 20, /* the C library and the agent, which are resident and hold no data */
};

static struct rusage usage_of(int who)
{
    struct rusage usage = {0};
    SYS(getrusage, who, &usage);
    return usage;
}

static uint64_t faults_in(const struct rusage *usage)
{
    return (uint64_t)(usage->ru_minflt + usage->ru_majflt);
}

/* The user clock moves in whole ticks, so it may not yet show the last burst's time. */
static uint64_t take_gap_ns(struct thread *thread)
{
    uint64_t user_ns = clock_ns(user_clock(thread->tid));
    int64_t gap_ns = (int64_t)(user_ns - thread->user_ns) - thread->traced_ns;
    thread->user_ns = user_ns;
    thread->traced_ns = MAX(-gap_ns, 0);
    return (uint64_t)MAX(gap_ns, 0);
}

void probe_begin(struct probe *probe, struct thread *thread, uint64_t random)
{
    struct rusage usage = usage_of(RUSAGE_THREAD);
    *probe = (struct probe){
        .gap_ns = take_gap_ns(thread), .faults_before = faults_in(&usage), .random = random};
}

uint64_t probe_next_stretch(const struct probe *probe)
{
    if (probe->last_accesses > probe->accesses)
        return probe->last_accesses - probe->accesses;
    return MIN(MAX(2 * probe->accesses, SHORTEST_STRETCH), LONGEST_STRETCH);
}

/* Code that has just been translated, or has not run since the last burst, is cold. */
void probe_add(struct probe *probe, uint64_t accesses, uint64_t traced_ns, bool after_translation)
{
    bool is_long = accesses >= SHORTEST_STRETCH;
    bool warmed_up = probe->accesses >= WARM_UP_ACCESSES || probe->traced_ns >= WARM_UP_NS ||
                     (is_long && traced_ns >= WARM_UP_NS);
    if (warmed_up && (is_long || !after_translation)) {
        probe->timed_accesses += accesses;
        probe->timed_ns += traced_ns;
    } else if (is_long && probe->accesses) {
        probe->early_accesses += accesses;
        probe->early_ns += traced_ns;
    }
    probe->accesses += accesses;
    probe->traced_ns += traced_ns;
    if (after_translation && (probe->last_accesses || probe->longest_run >= TELLING_RUN))
        probe->late_translations++;
    else
        probe->translations += after_translation;
    probe->run = accesses + (after_translation ? 0 : probe->run);
    probe->longest_run = MAX(probe->longest_run, probe->run);
    /* Logging begins a random number of accesses later. Begun on the clock, it would favour the
     * slow part of a cycle too short for the probe to tell apart. */
    if (probe->timed_ns >= TIMED_NS && !probe->last_accesses) {
        uint64_t most =
            MIN(LONGEST_DELAY_NS * probe->timed_accesses / probe->timed_ns, LONGEST_DELAY);
        probe->last_accesses = probe->accesses + 1 + probe->random % (most + 1);
    }
}

bool probe_is_done(const struct probe *probe)
{
    return (probe->last_accesses && probe->accesses >= probe->last_accesses) ||
           probe->traced_ns >= LONGEST_NS;
}

bool probe_is_stuck(const struct probe *probe, uint64_t counting_blocks)
{
    return probe->late_translations > 2 * FEW_TRANSLATIONS ||
           (counting_blocks > MANY_COUNTING_BLOCKS && probe->translations > FEW_TRANSLATIONS);
}

/* A probe that never ran warm has hardly left the place of the tick, which is as good as any. */
uint64_t probe_accesses_left(const struct probe *probe)
{
    if (probe->last_accesses)
        return probe->last_accesses - MIN(probe->accesses, probe->last_accesses);
    return probe->longest_run >= WARM_RUN ? probe->random % (LONGEST_DELAY * 2 / 3) : 0;
}

/* Bursts stand for user time, so the pace must leave out what page faults took in the kernel. Each
 * took at most the thread's system time, shared among all its faults. */
static uint64_t kernel_percent(const struct probe *probe)
{
    struct rusage usage = usage_of(RUSAGE_THREAD);
    uint64_t faults = faults_in(&usage) - probe->faults_before;
    if (!faults || !probe->traced_ns || probe->translations > FEW_TRANSLATIONS)
        return 0;
    uint64_t system_ns =
        (uint64_t)usage.ru_stime.tv_sec * NS_PER_S + (uint64_t)usage.ru_stime.tv_usec * NS_PER_US;
    uint64_t kernel_ns = faults * MIN(system_ns / faults_in(&usage), SLOWEST_FAULT_NS);
    return MIN(100 * kernel_ns / probe->traced_ns, MOST_KERNEL_PERCENT);
}

/* The kernel's peak includes that of whoever called exec. Until the program has passed that, its
 * page faults say more. */
static void measure_memory(struct burst_begin_record *record, const struct rusage *usage)
{
    static _Atomic uint64_t first_peak;
    uint64_t peak = (uint64_t)usage->ru_maxrss * 1024, none = 0;
    atomic_compare_exchange_strong(&first_peak, &none, peak);
    record->page_faults = faults_in(usage);
    if (peak == first_peak && peak < MOST_INHERITED_BYTES)
        peak = MIN(peak, record->page_faults * PAGE_BYTES + CODE_BYTES);
    record->resident_bytes = peak - MIN(peak * 7 / 8, caches_memory() + RING_BYTES + CODE_BYTES);
}

void probe_finish(struct probe *probe, bool is_own_thread, struct burst_begin_record *record)
{
    if (probe->timed_ns < TIMED_NS / 2) {
        probe->timed_accesses += probe->early_accesses;
        probe->timed_ns += probe->early_ns;
    }
    record->gap_ns = probe->gap_ns;
    record->probe_accesses = probe->accesses;
    record->timed_accesses = probe->timed_accesses;
    record->timed_ns = probe->timed_ns * (100 - (is_own_thread ? kernel_percent(probe) : 0)) / 100;
    record->translations = probe->translations;
    struct rusage usage = usage_of(RUSAGE_SELF);
    measure_memory(record, &usage);
    if (probe->translations > FEW_TRANSLATIONS &&
        probe->timed_accesses < probe->translations * ACCESSES_PER_TRANSLATION)
        probe->timed_accesses = probe->timed_ns = 0;
}

uint64_t without_counting_ns(uint64_t counting_ns, uint64_t accesses)
{
    return counting_ns - MIN(accesses / COUNTED_PER_NS, counting_ns * MOST_COUNTING_PERCENT / 100);
}

uint64_t probe_native_ns(const struct probe *probe, uint64_t accesses)
{
    return probe->timed_accesses
               ? without_counting_ns(accesses * probe->timed_ns / probe->timed_accesses, accesses)
               : 0;
}

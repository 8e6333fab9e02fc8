#include "sampler/burst/burst.h"

#include <asm/prctl.h>
#include <string.h>
#include <sys/param.h>
#include <sys/resource.h>

#include "sampler/burst/export.h"
#include "sampler/burst/group.h"
#include "sampler/burst/processor.h"
#include "sampler/sender.h"
#include "sampler/system.h"

enum {
    WARM_UP_ACCESSES = 32 * 1024,
    WARM_UP_NS = 30 * NS_PER_US,
    FIRST_STRETCH = 512,
    /* A probe with fewer accesses than this for each block that it translated ran too cold. */
    ACCESSES_PER_TRANSLATION = 512,
    /* A program with more hot code than this cannot afford to have all of it translated twice. */
    MANY_COUNTING_BLOCKS = 6000,
    FEW_TRANSLATIONS = 12,
    SLOWEST_FAULT_NS = 12 * NS_PER_US,
    OVERRUN = 2,
    LEAST_PATIENCE_NS = 20 * NS_PER_MS,
    PROBE_NS = 50 * NS_PER_US,
    PROBE_BUDGET_NS = 500 * NS_PER_US,
    LONGEST_PROBE_STRETCH = 32 * 1024,
    /* Entering and leaving the engine, outside the two readings of the counter. */
    SWITCH_NS = 25,
    /* Anything longer may have been spent waiting for a processor. */
    SUSPECT_NS = 100 * NS_PER_US,
    STACK_EVERY_NS = 50 * NS_PER_MS,
    STACK_EVERY_TRACED_NS = 5 * NS_PER_MS,
    FIRST_CHECKPOINT = 256 * 1024,
    MOST_INHERITED_BYTES = 64 << 20,
    CODE_BYTES = 2 << 20, /* the C library and the agent, which are resident and hold no data */
};

static size_t entries_logged(const struct slot *slot)
{
    return (slot->log - (uintptr_t)slot->entries) / sizeof(uint64_t);
}

static void prepare_thread(struct slot *slot, struct thread *thread)
{
    if (!thread->fs_base) {
        SYS(arch_prctl, ARCH_GET_FS, &thread->fs_base);
        SYS(arch_prctl, ARCH_GET_GS, &thread->gs_base);
    }
    slot->thread = thread;
    slot->fs_base = thread->fs_base;
    slot->gs_base = thread->gs_base;
    slot->log = (uintptr_t)slot->entries;
    slot->cache.sites_sent = 0;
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

/* Bursts stand for user time, so the probe's pace must leave out what its page faults took in the
 * kernel. That is at most the thread's system time, shared among all its faults. */
static void discount_faults(struct burst *burst)
{
    struct rusage usage = usage_of(RUSAGE_THREAD);
    uint64_t faults = faults_in(&usage) - burst->faults_before,
             counting_ns = burst->costs.counting_ns;
    if (!faults || !counting_ns || burst->translations > FEW_TRANSLATIONS)
        return;
    uint64_t system_ns =
        (uint64_t)usage.ru_stime.tv_sec * NS_PER_S + (uint64_t)usage.ru_stime.tv_usec * NS_PER_US;
    uint64_t kernel_ns = faults * MIN(system_ns / faults_in(&usage), SLOWEST_FAULT_NS);
    uint64_t user_percent = 100 - MIN(100 * kernel_ns / counting_ns, 85);
    burst->probe.timed_ns = burst->probe.timed_ns * user_percent / 100;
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

static bool start_logging(struct slot *slot)
{
    struct burst *burst = &slot->burst;
    struct rusage usage = usage_of(RUSAGE_SELF);
    measure_memory(&burst->probe, &usage);
    burst->mode = MODE_LOGGING;
    if (burst->probe.timed_accesses < (uint64_t)burst->translations * ACCESSES_PER_TRANSLATION &&
        burst->translations > FEW_TRANSLATIONS)
        burst->probe.timed_accesses = burst->probe.timed_ns = 0;
    burst->stretch_ns = 0;
    slot->log = (uintptr_t)slot->entries;
    /* The length is fixed beforehand: cutting a burst short where it turns slow would favour
     * misses. */
    if (burst->probe.timed_ns)
        burst->plan.accesses =
            MIN(burst->plan.accesses, burst->plan.duration_ns / NS_PER_US *
                                          burst->probe.timed_accesses /
                                          (burst->probe.timed_ns / NS_PER_US + 1));
    burst->ns_per_1024 = burst->probe.timed_accesses
                             ? burst->probe.timed_ns * 1024 / burst->probe.timed_accesses
                             : 0;
    discount_faults(burst);
    return sender_send(RECORD_BURST_BEGIN, slot->thread->tid, &burst->probe, sizeof burst->probe);
}

void burst_begin(struct slot *slot, struct thread *thread)
{
    struct burst *burst = &slot->burst;
    uint64_t last_stack_ns = slot->thread == thread ? burst->last_stack_ns : 0;
    processor_examine_vectors();
    sender_prepare();
    prepare_thread(slot, thread);
    *burst = (struct burst){.active = true,
                            .mode = MODE_COUNTING,
                            .began_cpu_ns = clock_ns(CLOCK_THREAD_CPUTIME_ID),
                            .last_entered = slot->entered,
                            .last_stack_ns = last_stack_ns,
                            .checkpoint = FIRST_CHECKPOINT};
    burst->plan = governor_plan(thread, burst->began_cpu_ns);
    burst->probe = (struct burst_begin_record){.gap_ns = take_gap_ns(thread),
                                               .hash = burst->plan.hash,
                                               .group = burst->plan.group,
                                               .is_long = burst->plan.is_long};
    struct rusage usage = usage_of(RUSAGE_THREAD);
    burst->faults_before = faults_in(&usage);
    if (sender.settings.full)
        start_logging(slot);
}

static void time_probe(struct slot *slot, uint64_t traced_ns)
{
    struct burst *burst = &slot->burst;
    uint64_t accesses = entries_logged(slot);
    /* Code that has just been translated, or has not run since the last burst, is cold. */
    bool warm = (burst->probe.probe_accesses >= WARM_UP_ACCESSES ||
                 burst->costs.counting_ns >= WARM_UP_NS ||
                 (traced_ns >= WARM_UP_NS && accesses >= FIRST_STRETCH)) &&
                (!burst->after_translation || accesses >= FIRST_STRETCH);
    if (warm) {
        burst->probe.timed_accesses += accesses;
        burst->probe.timed_ns += traced_ns;
    }
    burst->probe.probe_accesses += accesses;
    burst->costs.accesses += accesses;
    burst->costs.counting_ns += traced_ns;
    burst->costs.native_ns += traced_ns * 7 / 8;
    slot->log = (uintptr_t)slot->entries;
}

void burst_meter(struct slot *slot, bool traced)
{
    struct burst *burst = &slot->burst;
    struct costs *costs = &burst->costs;
    uint64_t engine_ns =
        ticks_to_ns(&sender.settings, slot->left - burst->last_entered) + SWITCH_NS;
    uint64_t traced_ns = traced ? ticks_to_ns(&sender.settings, slot->entered - slot->left) : 0;
    traced_ns -= MIN(traced_ns, SWITCH_NS);
    burst->last_entered = slot->entered;
    if (engine_ns + traced_ns > SUSPECT_NS && !sender.settings.full && sender_is_open()) {
        uint64_t cpu_ns = clock_ns(CLOCK_THREAD_CPUTIME_ID) - burst->began_cpu_ns;
        cpu_ns -= MIN(cpu_ns, costs->engine_ns + costs->counting_ns + costs->logging_ns);
        engine_ns = MIN(engine_ns, cpu_ns);
        traced_ns = MIN(traced_ns, cpu_ns - engine_ns);
    }
    costs->engine_ns += engine_ns;
    burst->translations += burst->after_translation;
    costs->translation_ns += burst->after_translation ? engine_ns : 0;
    if (burst->mode == MODE_COUNTING) {
        time_probe(slot, traced_ns);
    } else {
        costs->logging_ns += traced_ns;
        burst->stretch_ns += traced_ns;
    }
    burst->after_translation = false;
}

/* Small sizes are judged early, from many lines. After that, each fourfold length halves the share
 * of lines that is tracked, so that the samples soon cost less than the logging. */
static unsigned level_at(uint64_t position)
{
    enum { FIRST_LEVEL = 2, FIRST_LEVEL_FROM = 1024 };
    if (position < FIRST_LEVEL_FROM)
        return position < FIRST_STRETCH ? 0 : FIRST_LEVEL;
    return MIN(FIRST_LEVEL + (unsigned)(63 - __builtin_clzll(position / FIRST_LEVEL_FROM)) / 2,
               MAX_LEVEL);
}

/* A long burst that has met no new line in its second half has nothing more to tell. */
static bool footprint_has_settled(struct burst *burst)
{
    if (!burst->plan.is_long || burst->plan.group || burst->position < burst->checkpoint)
        return false;
    bool settled =
        burst->sketched == burst->sketched_at_checkpoint && burst->sketched < SKETCH_BITS * 7 / 8;
    burst->sketched_at_checkpoint = burst->sketched;
    burst->checkpoint *= 2;
    return settled;
}

static bool export_log(struct slot *slot)
{
    struct burst *burst = &slot->burst;
    size_t count = entries_logged(slot);
    bool sent = !count || (sender.settings.full ? export_trace : export_samples)(slot, count);
    burst->costs.native_ns += count * burst->ns_per_1024 / 1024 * 7 / 8;
    burst->position += count;
    burst->costs.accesses += count;
    burst->level = level_at(burst->position);
    burst->stretch_ns = 0;
    slot->log = (uintptr_t)slot->entries;
    return sent;
}

static void export_stack_if_due(struct slot *slot, bool is_first)
{
    uint64_t now_ns = ticks_to_ns(&sender.settings, slot->entered);
    if (now_ns - slot->burst.last_stack_ns >= (is_first ? STACK_EVERY_NS : STACK_EVERY_TRACED_NS) &&
        (is_first || slot->burst.plan.is_long || sender.settings.full)) {
        slot->burst.last_stack_ns = now_ns;
        export_stack(slot);
    }
}

bool burst_is_over_budget(const struct slot *slot)
{
    const struct burst *burst = &slot->burst;
    /* A burst logs a little whatever that costs, so that new code is not passed over. */
    uint64_t budget_ns = burst->plan.budget_ns;
    if (burst->position < LOG_ENTRIES && budget_ns < UINT64_MAX / 2)
        budget_ns *= 2;
    return costs_added_ns(&burst->costs) >= budget_ns ||
           burst->costs.logging_ns / OVERRUN >= MAX(burst->plan.duration_ns, LEAST_PATIENCE_NS);
}

static bool probe_is_done(const struct slot *slot)
{
    const struct burst *burst = &slot->burst;
    if (burst->costs.translation_ns >= MIN(burst->plan.budget_ns / 3, PROBE_BUDGET_NS) ||
        costs_added_ns(&burst->costs) >= burst->plan.budget_ns / 2 ||
        (slot->cache.counting_blocks > MANY_COUNTING_BLOCKS &&
         burst->translations > FEW_TRANSLATIONS))
        return true;
    return (burst->probe.timed_ns >= PROBE_NS ||
            burst->costs.counting_ns >= 16 * (uint64_t)PROBE_NS) &&
           !group_is_gathering(burst->plan.group);
}

bool burst_drain(struct slot *slot, enum burst_ending *ending)
{
    struct burst *burst = &slot->burst;
    bool sent = true;
    if (burst->mode == MODE_LOGGING) {
        bool is_first = !burst->position;
        sent = export_log(slot);
        export_stack_if_due(slot, is_first);
    } else if (probe_is_done(slot)) {
        sent = start_logging(slot);
    }
    *ending = sent ? ENDED_AS_PLANNED : ENDED_RING_FULL;
    return sent && burst->position < burst->plan.accesses && !burst_is_over_budget(slot) &&
           !group_is_finished(burst->plan.group) && !footprint_has_settled(burst);
}

uint64_t burst_limit(const struct slot *slot)
{
    const struct burst *burst = &slot->burst;
    uint64_t entries = sender.settings.full
                           ? LOG_ENTRIES
                           : MIN(MAX(3 * burst->position, FIRST_STRETCH), LOG_ENTRIES);
    if (burst->mode == MODE_COUNTING)
        entries = MIN(MAX(2 * burst->probe.probe_accesses, FIRST_STRETCH), LONGEST_PROBE_STRETCH);
    return (uintptr_t)slot->entries + entries * sizeof(uint64_t);
}

void burst_end(struct slot *slot, enum burst_ending ending)
{
    struct burst *burst = &slot->burst;
    burst->active = false;
    /* After a stop there may be a sandbox that kills for any system call of ours. */
    if (!sender_is_open())
        return;
    if (burst->mode == MODE_COUNTING)
        start_logging(slot);
    else if (!export_log(slot))
        ending = ENDED_RING_FULL;
    if (ending == ENDED_AS_PLANNED)
        group_finish(burst->plan.group);
    if (ending != ENDED_ASLEEP)
        burst->costs.engine_ns +=
            MIN(ticks_to_ns(&sender.settings, read_ticks() - slot->entered), SUSPECT_NS);
    struct burst_end_record end = {.added_ns = costs_added_ns(&burst->costs), .ending = ending};
    sender_send(RECORD_BURST_END, slot->thread->tid, &end, sizeof end);
    governor_settle(slot->thread, &burst->plan, &burst->costs);
}

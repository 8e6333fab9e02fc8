#include "sampler/burst/burst.h"

#include <sys/param.h>

#include "protocol/tunables.h"
#include "sampler/burst/export.h"
#include "sampler/burst/group.h"
#include "sampler/burst/meter.h"
#include "sampler/sender.h"
#include "sampler/system.h"

enum {
    /* A burst that was planned for a faster pace than it met is given this much more time. */
    OVERRUN = 2,
    LEAST_PATIENCE_NS = 20 * NS_PER_MS,
    STACK_EVERY_NS = 100 * NS_PER_MS,
    STACK_EVERY_TRACED_NS = 5 * NS_PER_MS,
    TOO_COLD_TO_PROBE = 2,
};

static void prepare_thread(struct slot *slot, struct thread *thread)
{
    slot->thread = thread;
    slot->log = (uintptr_t)slot->entries;
    slot->cache.sites_sent = 0;
}

static void end_probe(struct slot *slot)
{
    struct burst *burst = &slot->burst;
    struct pace pace = probe_pace(&burst->probe);
    /* Another thread than the probe's own may have to end it. Under a hypervisor, much of a fault
     * can count as user time, and the gap shows how much did. */
    uint64_t kernel_percent =
        slot->holder == slot->thread ? usage_kernel_percent(&burst->faults) : 0;
    burst->begin.probe_accesses = burst->probe.accesses;
    burst->begin.timed_accesses = pace.accesses;
    burst->begin.timed_ns = pace.ns * (100 - MIN(kernel_percent, burst->gap.kernel_percent)) / 100;
    usage_measure_memory(&burst->begin);
    burst->mode = MODE_LOGGING;
    slot->log = (uintptr_t)slot->entries;
}

static bool start_logging(struct slot *slot)
{
    struct burst *burst = &slot->burst;
    burst->to_pass = burst->stretch_ns = burst->timed_position = 0;
    burst->warm = (struct pace){0};
    /* What the probe cost must not cut the log shorter. */
    if (!sender.settings.full)
        burst->plan.budget_ns += costs_added_ns(&burst->costs);
    /* The length is fixed now: cutting a burst short where it turns slow would favour misses. */
    uint64_t ns_per_1024 = probe_native_ns(&burst->probe, 1024);
    if (ns_per_1024 && !sender.settings.full)
        burst->plan.accesses =
            MIN(burst->plan.accesses, (burst->plan.duration_ns / ns_per_1024 + 1) * 1024);
    return sender_send(RECORD_BURST_BEGIN, slot->thread->tid, &burst->begin, sizeof burst->begin);
}

void burst_begin(struct slot *slot, struct thread *thread)
{
    struct burst *burst = &slot->burst;
    uint64_t last_stack_ns = slot->thread == thread ? burst->last_stack_ns : 0;
    prepare_thread(slot, thread);
    *burst = (struct burst){.active = true,
                            .mode = MODE_COUNTING,
                            .began_cpu_ns = clock_ns(CLOCK_THREAD_CPUTIME_ID),
                            .last_entered = slot->entered,
                            .last_stack_ns = last_stack_ns};
    burst->gap = usage_take_gap(thread, burst->began_cpu_ns - thread->cpu_ns, &burst->faults);
    burst->plan = governor_plan(thread, burst->began_cpu_ns);
    burst->probe.random = burst->plan.hash.salt;
    burst->begin = (struct burst_begin_record){.gap_ns = burst->gap.user_ns,
                                               .hash = burst->plan.hash,
                                               .group = burst->plan.group,
                                               .is_long = burst->plan.is_long};
    if (sender.settings.full || (slot->cache.coldness >= TOO_COLD_TO_PROBE && !burst->plan.group)) {
        end_probe(slot);
        start_logging(slot);
    }
}

/* A long burst that meets no new line has nothing more to tell. */
static bool has_settled(struct burst *burst)
{
    return burst->plan.is_long && !burst->plan.group &&
           levels_have_settled(&burst->levels, burst->position);
}

static bool export_log(struct slot *slot)
{
    struct burst *burst = &slot->burst;
    size_t count = entries_logged(slot);
    excerpt_take_log(slot, count);
    bool sent = sender.settings.continuous
                    ? continuous_take_log(slot, count)
                    : !count || (sender.settings.full ? export_trace : export_samples)(slot, count);
    burst->costs.native_ns += probe_native_ns(&burst->probe, count);
    burst->position += count;
    levels_update(&burst->levels, burst->position, burst->plan.is_long);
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
        budget_ns += tunables.short_budget_ns;
    return costs_added_ns(&burst->costs) >= budget_ns ||
           burst->costs.logging_ns / OVERRUN >= MAX(burst->plan.duration_ns, LEAST_PATIENCE_NS);
}

/* False if the ring is full. */
static bool follow_probe(struct slot *slot)
{
    struct burst *burst = &slot->burst;
    bool is_done = probe_is_done(&burst->probe);
    if (costs_added_ns(&burst->costs) < burst->plan.budget_ns &&
        (!is_done || group_is_gathering(burst->plan.group, burst->costs.counting_ns)))
        return true;
    end_probe(slot);
    if (group_is_deserted(burst->plan.group, burst->began_cpu_ns)) {
        group_finish(burst->plan.group);
        burst->plan.group = burst->begin.group = 0;
    }
    if (!is_done && !burst->plan.group)
        burst->to_pass =
            burst->probe.random % (MIN(burst->probe.accesses, tunables.short_accesses) + 1);
    return burst->to_pass || start_logging(slot);
}

static void pass_over_log(struct slot *slot)
{
    struct burst *burst = &slot->burst;
    size_t count = entries_logged(slot);
    burst->to_pass -= MIN(count, burst->to_pass);
    burst->begin.probe_accesses += count;
    burst->costs.native_ns += probe_native_ns(&burst->probe, count);
    slot->log = (uintptr_t)slot->entries;
}

static void send_end(const struct slot *slot, enum burst_ending ending, uint64_t added_ns)
{
    const struct burst *burst = &slot->burst;
    struct burst_end_record end = {added_ns, ending, burst->translations, burst->warm.accesses,
                                   burst->warm.ns};
    sender_send(RECORD_BURST_END, slot->thread->tid, &end, sizeof end);
}

/* Long bursts all track the same lines, so they are no fair sample of the small sizes. One follows
 * a short burst as a burst of its own, which stands for no time. The two are paid for together. */
static bool begin_long_burst(struct slot *slot)
{
    struct burst *burst = &slot->burst;
    if (burst->plan.is_long || !governor_plan_long(slot->thread, &burst->plan))
        return false;
    send_end(slot, ENDED_AS_PLANNED, 0);
    burst->position = 0;
    burst->levels = (struct levels){0};
    burst->begin.gap_ns = burst->begin.probe_accesses = 0;
    burst->begin.hash = burst->plan.hash;
    burst->begin.is_long = true;
    return start_logging(slot);
}

bool burst_drain(struct slot *slot, enum burst_ending *ending)
{
    struct burst *burst = &slot->burst;
    bool sent;
    if (burst->mode == MODE_COUNTING) {
        sent = follow_probe(slot);
    } else if (burst->to_pass) {
        pass_over_log(slot);
        sent = burst->to_pass || start_logging(slot);
    } else {
        bool is_first = !burst->position;
        sent = export_log(slot);
        export_stack_if_due(slot, is_first);
    }
    *ending = sent ? ENDED_AS_PLANNED : ENDED_RING_FULL;
    return sent && (burst->position < burst->plan.accesses || begin_long_burst(slot)) &&
           !burst_is_over_budget(slot) && !group_is_finished(burst->plan.group) &&
           !has_settled(burst);
}

uint64_t burst_limit(const struct slot *slot)
{
    const struct burst *burst = &slot->burst;
    uint64_t entries =
        sender.settings.full
            ? LOG_ENTRIES
            : MIN(MAX(3 * burst->position, tunables.unfiltered_accesses), LOG_ENTRIES);
    if (burst->mode == MODE_COUNTING)
        entries = probe_next_stretch(&burst->probe);
    else if (burst->to_pass)
        entries = MIN(burst->to_pass, LOG_ENTRIES);
    return (uintptr_t)slot->entries + entries * sizeof(uint64_t);
}

/* Where translation keeps cutting bursts short, a probe would only translate the code twice. */
static void note_coldness(struct slot *slot)
{
    enum { COLDEST = 2 * TOO_COLD_TO_PROBE };
    const struct burst *burst = &slot->burst;
    unsigned *coldness = &slot->cache.coldness;
    if (burst->position < tunables.short_accesses / 2 &&
        burst->costs.translation_ns >= tunables.short_budget_ns / 2)
        *coldness = MIN(*coldness + 1, COLDEST);
    else if (*coldness)
        --*coldness;
}

void burst_end(struct slot *slot, enum burst_ending ending)
{
    struct burst *burst = &slot->burst;
    burst->active = false;
    /* After a stop there may be a sandbox that kills for any system call of ours. */
    if (!sender_is_open())
        return;
    bool has_log = burst->mode == MODE_LOGGING && !burst->to_pass;
    if (burst->mode == MODE_COUNTING)
        end_probe(slot);
    if (!has_log)
        start_logging(slot);
    else if (!export_log(slot))
        ending = ENDED_RING_FULL;
    if (sender.settings.continuous)
        continuous_flush(slot);
    note_coldness(slot);
    if (ending == ENDED_AS_PLANNED || ending == ENDED_RING_FULL)
        group_finish(burst->plan.group);
    if (ending != ENDED_ASLEEP)
        meter_exit(slot);
    send_end(slot, ending, costs_added_ns(&burst->costs));
    governor_settle(slot->thread, &burst->plan, &burst->costs);
}

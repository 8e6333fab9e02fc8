#include "sampler/burst/burst.h"

#include <asm/prctl.h>
#include <sys/param.h>

#include "sampler/burst/export.h"
#include "sampler/burst/group.h"
#include "sampler/burst/processor.h"
#include "sampler/sender.h"
#include "sampler/system.h"

enum {
    FIRST_STRETCH = 512, /* of a burst, in which every line is tracked */
    /* A burst that was planned for a faster pace than it met is given this much more time. */
    OVERRUN = 2,
    LEAST_PATIENCE_NS = 20 * NS_PER_MS,
    /* Entering and leaving the engine, outside the two readings of the counter. */
    SWITCH_NS = 25,
    /* Anything longer may have been spent waiting for a processor. */
    SUSPECT_NS = 100 * NS_PER_US,
    STACK_EVERY_NS = 50 * NS_PER_MS,
    STACK_EVERY_TRACED_NS = 5 * NS_PER_MS,
    PROBE_TRANSLATION_NS = 500 * NS_PER_US,
    ENOUGH_LINES = 192,
    ENOUGH_LINES_IF_LONG = 1024,
    FIRST_CHECKPOINT = 256 * 1024,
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

static bool start_logging(struct slot *slot)
{
    struct burst *burst = &slot->burst;
    struct burst_begin_record record = {
        .hash = burst->plan.hash, .group = burst->plan.group, .is_long = burst->plan.is_long};
    probe_finish(&burst->probe, slot->holder == slot->thread, &record);
    burst->mode = MODE_LOGGING;
    slot->log = (uintptr_t)slot->entries;
    /* The length is fixed now: cutting a burst short where it turns slow would favour misses. */
    uint64_t ns_per_1024 = probe_native_ns(&burst->probe, 1024);
    if (ns_per_1024 && !sender.settings.full)
        burst->plan.accesses =
            MIN(burst->plan.accesses, (burst->plan.duration_ns / ns_per_1024 + 1) * 1024);
    return sender_send(RECORD_BURST_BEGIN, slot->thread->tid, &record, sizeof record);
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
    probe_begin(&burst->probe, thread, burst->plan.hash.salt);
    if (sender.settings.full)
        start_logging(slot);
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
    costs->translation_ns += burst->after_translation ? engine_ns : 0;
    if (burst->mode == MODE_COUNTING) {
        probe_add(&burst->probe, entries_logged(slot), traced_ns, burst->after_translation);
        costs->accesses += entries_logged(slot);
        costs->counting_ns += traced_ns;
        costs->native_ns += traced_ns * COUNTING_SPEED_PERCENT / 100;
        slot->log = (uintptr_t)slot->entries;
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

/* A program that meets new lines quickly can be judged from a smaller share of them. */
static void update_level(struct burst *burst)
{
    bool has_enough =
        burst->at_level.count >= (burst->plan.is_long ? ENOUGH_LINES_IF_LONG : ENOUGH_LINES);
    unsigned level = MIN(MAX(burst->level + has_enough, level_at(burst->position)), MAX_LEVEL);
    if (level > burst->level)
        burst->at_level = (struct sketch){0};
    burst->level = level;
}

/* A long burst that has met no new line in its second half has nothing more to tell. */
static bool footprint_has_settled(struct burst *burst)
{
    if (!burst->plan.is_long || burst->plan.group || burst->position < burst->checkpoint)
        return false;
    uint32_t lines = burst->footprint.count;
    bool settled = lines == burst->footprint_at_checkpoint && lines < SKETCH_BITS * 7 / 8;
    burst->footprint_at_checkpoint = lines;
    burst->checkpoint *= 2;
    return settled;
}

static bool export_log(struct slot *slot)
{
    struct burst *burst = &slot->burst;
    size_t count = entries_logged(slot);
    bool sent = !count || (sender.settings.full ? export_trace : export_samples)(slot, count);
    burst->costs.native_ns += probe_native_ns(&burst->probe, count);
    burst->position += count;
    burst->costs.accesses += count;
    update_level(burst);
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

static bool should_start_logging(const struct slot *slot)
{
    const struct burst *burst = &slot->burst;
    if (burst->costs.translation_ns >= MIN(burst->plan.budget_ns / 3, PROBE_TRANSLATION_NS) ||
        costs_added_ns(&burst->costs) >= burst->plan.budget_ns / 2)
        return true;
    return probe_is_done(&burst->probe, slot->cache.counting_blocks) &&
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
    } else if (should_start_logging(slot)) {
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
        entries = probe_next_stretch(&burst->probe);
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
    if (ending == ENDED_AS_PLANNED || ending == ENDED_RING_FULL)
        group_finish(burst->plan.group);
    if (ending != ENDED_ASLEEP)
        burst->costs.engine_ns +=
            MIN(ticks_to_ns(&sender.settings, read_ticks() - slot->entered), SUSPECT_NS);
    struct burst_end_record end = {.added_ns = costs_added_ns(&burst->costs), .ending = ending};
    end.added_ppm = (uint32_t)((uint64_t)burst->added_instructions * PARTS_PER_MILLION /
                               MAX(burst->accesses_examined, 1));
    sender_send(RECORD_BURST_END, slot->thread->tid, &end, sizeof end);
    governor_settle(slot->thread, &burst->plan, &burst->costs);
}

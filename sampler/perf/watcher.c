#include "sampler/perf/watcher.h"

#include <math.h>
#include <stdlib.h>

#include "sampler/perf/delivery.h"

enum {
    PROMPT_ACCESSES = 256,
    PROMPT_NS = 100000,       /* a wake-up that fails to preempt waits far longer */
    GREATEST_SKID = 4096,     /* beyond it, the period was not the one that was set */
    LATE_SAMPLES_SKIPPED = 8, /* in a row, before a late one is better than none */
    LEAST_BLIND = 8,
    FIRST_COST_NS = 60000,  /* of a sample on a hot line; the first has no traps to go by */
    BACKLOG_SAMPLES = 8,    /* share it, so that no single watch weighs too much */
    DESCHEDULED_NS = 20000, /* less is the kernel's own bookkeeping */
};

static uint64_t read_clock(const struct perf_watcher *watcher, clockid_t clock)
{
    struct perf_system *system = watcher->events.plan->system;
    return system->clock_ns(system, clock);
}

int perf_watcher_open(struct perf_watcher *watcher, const struct perf_plan *plan, pid_t thread,
                      bool before_exec, double overhead, struct mrc_error *error)
{
    uint64_t now_ns = plan->system->clock_ns(plan->system, CLOCK_MONOTONIC);
    *watcher = (struct perf_watcher){
        .watches = {.events = &watcher->events,
                    .random = {now_ns >> 16, now_ns, thread},
                    .stretch = {.start_ns = now_ns, .end_ns = now_ns}},
        .governor = {.overhead = overhead, .cost_ns = FIRST_COST_NS},
        .sampler_countdown.period = plan->first_period,
        .skid = plan->skid,
        .cpu = -1,
    };
    for (unsigned kind = 0; kind < PERF_MAX_CORE_KINDS; kind++)
        for (unsigned i = 0; i < PERF_MAX_COUNTERS; i++)
            watcher->countdowns[kind][i].period = plan->first_period;
    return perf_events_open(&watcher->events, plan, thread, before_exec, error);
}

/* Reads the counters and adds their growth to the totals. Gives the CPU time since the last step.
 * `gap` tells whether the home group missed some of it, for other events or on another core. */
static double advance(struct perf_watcher *watcher, bool *gap)
{
    double accesses = 0, running_ns = 0, enabled_ns = 0;
    for (unsigned kind = 0; kind < watcher->events.plan->counting.core_kinds; kind++) {
        struct perf_reading now, *before = &watcher->readings[kind];
        if (!perf_events_read(&watcher->events, kind, &now)) {
            *gap = true;
            continue;
        }
        accesses += now.accesses - before->accesses;
        running_ns += now.running_ns - before->running_ns;
        if (kind == watcher->events.home) {
            enabled_ns = now.enabled_ns - before->enabled_ns;
            *gap |= enabled_ns > now.running_ns - before->running_ns + DESCHEDULED_NS;
        }
        *before = now;
    }
    if (running_ns > 0)
        watcher->accesses_per_ns = accesses / running_ns;
    double missed_ns = enabled_ns > running_ns + DESCHEDULED_NS ? enabled_ns - running_ns : 0;
    watcher->tally.enabled_ns += enabled_ns;
    watcher->tally.multiplexed_ns += missed_ns;
    watcher->watches.stretch.accesses += accesses + missed_ns * watcher->accesses_per_ns;
    watcher->watches.stretch.cpu_s += enabled_ns / 1e9;
    return enabled_ns;
}

/* Takes in all that has happened since the last step. */
static struct perf_delivery settle(struct perf_watcher *watcher, double *ran_ns)
{
    const struct perf_reading *home = &watcher->readings[watcher->events.home];
    uint64_t trusted_until = home->accesses;
    bool gap = false;
    *ran_ns = advance(watcher, &gap);
    struct perf_delivery delivery = perf_drain(watcher);
    if (gap || delivery.interrupted)
        perf_watches_end(&watcher->watches, trusted_until, true);
    else
        perf_watches_end(&watcher->watches, home->accesses, false);
    watcher->tally.traps += delivery.traps;
    watcher->watches.stretch.end_ns = read_clock(watcher, CLOCK_MONOTONIC);
    return delivery;
}

/* What a counter shows at the interrupt, beyond its period, was counted after the sample. */
static void measure_skid(struct perf_watcher *watcher, const struct perf_delivery *delivery)
{
    size_t counter = delivery->event - watcher->events.counters[delivery->kind];
    const struct perf_reading *reading = &delivery->reading;
    uint64_t beyond =
        reading->counts[counter] - delivery->countdown->start - delivery->countdown->period;
    if (!delivery->countdown->start_is_known || beyond > GREATEST_SKID ||
        reading->counts[counter] == 0)
        return;
    double skid = (double)beyond * reading->accesses / reading->counts[counter];
    watcher->skid += (fmin(skid, GREATEST_SKID) - watcher->skid) / 32;
}

/* The accesses that the thread made between the sample's interrupt and this step. */
static double lateness(const struct perf_watcher *watcher, const struct perf_delivery *delivery)
{
    if (watcher->events.plan->sampler == PERF_COUNTERS_SAMPLE) {
        uint64_t now = watcher->readings[delivery->kind].accesses;
        return now > delivery->reading.accesses ? now - delivery->reading.accesses : 0;
    }
    /* IBS and SPE cannot join the counters' group, so only the clock can tell. */
    double waited_ns = (double)(int64_t)(watcher->watches.stretch.end_ns - delivery->time_ns);
    if (!delivery->stale && delivery->cpu == watcher->cpu && waited_ns < PROMPT_NS)
        return 0;
    return fmax(waited_ns * watcher->accesses_per_ns, PROMPT_ACCESSES + 1);
}

static void watch_sample(struct perf_watcher *watcher, const struct perf_delivery *delivery)
{
    watcher->backlog += delivery->weight;
    if (!delivery->address)
        return;
    double late_by = lateness(watcher, delivery);
    bool late = late_by > PROMPT_ACCESSES;
    watcher->tally.late_samples += late;
    watcher->late_in_a_row = late ? watcher->late_in_a_row + 1 : 0;
    if (late && watcher->late_in_a_row <= LATE_SAMPLES_SKIPPED)
        return;
    /* A watch also stands for the samples before it that went unwatched, or a phase that keeps the
     * watchpoints busy would count for too little. */
    double own = fmin(delivery->weight, watcher->backlog);
    struct mrc_watch sample = {
        .address = delivery->address,
        .pc = delivery->pc,
        .weight = own + (watcher->backlog - own) / BACKLOG_SAMPLES,
        .delay = round(watcher->skid + late_by),
        .blind = fmax(1.5 * watcher->skid + late_by, LEAST_BLIND),
    };
    if (!perf_watches_offer(&watcher->watches, &sample, late,
                            watcher->readings[delivery->kind].accesses))
        return;
    /* Had the thread run meanwhile, the new period would have begun at a count that nobody read. */
    delivery->countdown->start_is_known =
        watcher->watches.last_armed_at == watcher->readings[delivery->kind].accesses;
    watcher->backlog -= sample.weight;
    watcher->tally.watches++;
    watcher->tally.late_watches += late;
}

static void set_next_period(struct perf_watcher *watcher, const struct perf_delivery *delivery,
                            double ran_ns)
{
    uint64_t own_cpu_ns = read_clock(watcher, CLOCK_THREAD_CPUTIME_ID);
    double cost_ns = (double)(own_cpu_ns - watcher->own_cpu_ns) +
                     delivery->interrupts * PERF_INTERRUPT_NS + delivery->traps * PERF_TRAP_NS;
    watcher->own_cpu_ns = own_cpu_ns;
    watcher->tally.cost_ns += cost_ns;
    perf_governor_update(&watcher->governor, cost_ns / delivery->interrupts,
                         delivery->countdown->period, ran_ns / delivery->interrupts);
    uint64_t period = perf_governor_period(&watcher->governor, watcher->events.plan,
                                           erand48(watcher->watches.random));
    if (perf_events_control(&watcher->events, delivery->event, PERF_EVENT_IOC_PERIOD,
                            (uintptr_t)&period) < 0)
        return;
    delivery->countdown->period = period;
    delivery->countdown->start_is_known = false;
    if (delivery->event != &watcher->events.sampler)
        delivery->countdown->start =
            watcher->readings[delivery->kind]
                .counts[delivery->event - watcher->events.counters[delivery->kind]];
}

/* Watchpoints work only where their group counts, so they follow the thread across core kinds. */
static bool move_home(struct perf_watcher *watcher, unsigned kind)
{
    perf_watches_end(&watcher->watches, watcher->readings[watcher->events.home].accesses, true);
    return perf_events_move_home(&watcher->events, kind) == 0;
}

bool perf_watcher_step(struct perf_watcher *watcher)
{
    const struct perf_plan *plan = watcher->events.plan;
    double ran_ns;
    struct perf_delivery delivery = settle(watcher, &ran_ns);
    if (delivery.event) {
        if (delivery.kind != watcher->events.home && !move_home(watcher, delivery.kind))
            return false;
        if (plan->sampler == PERF_COUNTERS_SAMPLE && delivery.interrupts == 1)
            measure_skid(watcher, &delivery);
        set_next_period(watcher, &delivery, ran_ns);
        watch_sample(watcher, &delivery);
    }
    if (delivery.aux_stopped)
        perf_events_control(&watcher->events, &watcher->events.sampler, PERF_EVENT_IOC_ENABLE, 0);
    if (delivery.event && delivery.cpu != watcher->cpu &&
        plan->system->move_to_cpu(plan->system, delivery.cpu) == 0)
        watcher->cpu = delivery.cpu;
    return true;
}

void perf_watcher_finish(struct perf_watcher *watcher)
{
    double ran_ns;
    if (watcher->events.sampler.fd >= 0)
        perf_events_control(&watcher->events, &watcher->events.sampler, PERF_EVENT_IOC_DISABLE, 0);
    for (unsigned kind = 0; kind < watcher->events.plan->counting.core_kinds; kind++)
        perf_events_control(&watcher->events, watcher->events.counters[kind],
                            PERF_EVENT_IOC_DISABLE, 0);
    settle(watcher, &ran_ns);
    perf_watches_end(&watcher->watches, watcher->readings[watcher->events.home].accesses, true);
}

struct mrc_stretch perf_watcher_take(struct perf_watcher *watcher)
{
    struct mrc_stretch stretch = watcher->watches.stretch;
    watcher->watches.stretch =
        (struct mrc_stretch){.start_ns = stretch.end_ns, .end_ns = stretch.end_ns};
    return stretch;
}

void perf_watcher_close(struct perf_watcher *watcher)
{
    perf_events_close(&watcher->events);
    mrc_stretch_free(&watcher->watches.stretch);
}

void perf_tally_add(struct perf_tally *into, const struct perf_tally *from)
{
    into->losses.records += from->losses.records;
    into->losses.samples += from->losses.samples;
    into->losses.throttles += from->losses.throttles;
    into->losses.aux_truncated += from->losses.aux_truncated;
    into->losses.aux_partial += from->losses.aux_partial;
    into->losses.aux_collisions += from->losses.aux_collisions;
    into->samples += from->samples;
    into->late_samples += from->late_samples;
    into->watches += from->watches;
    into->late_watches += from->late_watches;
    into->traps += from->traps;
    into->damaged += from->damaged;
    into->enabled_ns += from->enabled_ns;
    into->multiplexed_ns += from->multiplexed_ns;
    into->cost_ns += from->cost_ns;
}

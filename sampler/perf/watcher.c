#include "sampler/perf/watcher.h"

#include <errno.h>
#include <math.h>

#include "base/random.h"
#include "sampler/perf/span.h"

enum {
    PROMPT_ACCESSES = 256,
    PROMPT_NS = 100000,       /* a wake-up that fails to preempt waits far longer */
    GREATEST_SKID = 4096,     /* beyond it, the period was not the one that was set */
    LATE_SAMPLES_SKIPPED = 8, /* in a row, before a late one is better than none */
    LEAST_BLIND = 8,
    FIRST_COST_NS = 60000, /* of a sample on a hot line; the first has no traps to go by */
    BACKLOG_SAMPLES = 8,   /* share it, so that no single watch weighs too much */
    MOST_FAILURES = 16,    /* to arm, in a row */
};

int perf_watcher_open(struct perf_watcher *watcher, const struct perf_plan *plan, pid_t thread,
                      bool before_exec, double overhead, struct mrc_error *error)
{
    uint64_t now_ns = plan->system->clock_ns(plan->system, CLOCK_MONOTONIC);
    *watcher = (struct perf_watcher){
        .watches = {.events = &watcher->events,
                    .random = now_ns ^ (uint64_t)thread << 40,
                    .stretch = {.start_ns = now_ns, .end_ns = now_ns}},
        .meter = {.costs = plan->costs},
        .governor = {.plan = plan, .overhead = overhead, .cost_ns = FIRST_COST_NS},
        .guard = perf_guard_new(overhead, mrc_scramble(now_ns)),
        .sampler_countdown.period = plan->first_period,
        .skid = plan->skid,
        .cpu = -1,
    };
    for (unsigned kind = 0; kind < PERF_MAX_CORE_KINDS; kind++)
        for (unsigned i = 0; i < PERF_MAX_COUNTERS; i++)
            watcher->countdowns[kind][i].period = plan->first_period;
    return perf_events_open(&watcher->events, plan, thread, before_exec, error);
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

static void watch_sample(struct perf_watcher *watcher, const struct perf_delivery *delivery,
                         double late_by)
{
    const struct perf_plan *plan = watcher->events.plan;
    watcher->backlog += delivery->weight;
    if (!delivery->address || !plan->words || watcher->guard.trying ||
        !perf_governor_allows_watch(&watcher->governor))
        return;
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
        /* A gap between two traps is known no better than the count that a trap adds. */
        .blind =
            fmax(plan->skid_spread * watcher->skid + late_by, fmax(plan->trap_count, LEAST_BLIND)),
    };
    if (!perf_watches_offer(&watcher->watches, &sample, sample.delay > PROMPT_ACCESSES,
                            watcher->readings[delivery->kind].accesses))
        return;
    /* Had the thread run meanwhile, the new period would have begun at a count that nobody read. */
    delivery->countdown->start_is_known =
        watcher->watches.last_armed_at == watcher->readings[delivery->kind].accesses;
    watcher->backlog -= sample.weight;
    watcher->tally.watches++;
    watcher->tally.late_watches += late;
}

static void set_next_period(struct perf_watcher *watcher, const struct perf_delivery *delivery)
{
    perf_governor_update(&watcher->governor, delivery->interrupts, delivery->countdown->period);
    uint64_t period =
        perf_governor_period(&watcher->governor, mrc_draw_fraction(&watcher->watches.random));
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

static void end_watches(struct perf_watcher *watcher)
{
    perf_watches_end(&watcher->watches, watcher->readings[watcher->events.home].accesses, true);
}

static void obey_guard(struct perf_watcher *watcher, const struct perf_span *span, bool armed)
{
    bool was_trying = watcher->guard.trying;
    enum perf_order order = perf_guard_step(&watcher->guard, span->ran_ns, span->accesses, armed);
    if (order == PERF_HOLD || (order == PERF_WATCH && !was_trying))
        return;
    end_watches(watcher);
    perf_watches_try(&watcher->watches, order == PERF_TRY_ON);
    if (order != PERF_CONVICT)
        return;
    /* The watches that never heard their traps would pass for long intervals. */
    watcher->watches.stretch.count = 0;
    mrc_fail(&watcher->stopped,
             "the target ran at least %.1f times slower with watchpoints than without, beyond the "
             "cost of the traps that they recorded. Please report the output of `mrcprof doctor "
             "--self-test`",
             watcher->guard.least_slowdown);
}

/* `woke_ns` and `waking_ns` are the wall time at which the step began, and the CPU time between
 * the steps. */
static void take_sample(struct perf_watcher *watcher, const struct perf_delivery *delivery,
                        uint64_t woke_ns, double waking_ns)
{
    /* Watchpoints work only where their group counts, so they follow the thread across kinds. */
    if (delivery->kind != watcher->events.home) {
        end_watches(watcher);
        perf_watches_try(&watcher->watches, false);
        watcher->events.home = delivery->kind;
    }
    double late_by = lateness(watcher, delivery);
    if (late_by == 0 && woke_ns > delivery->time_ns && woke_ns - delivery->time_ns < PROMPT_NS)
        perf_meter_wake(&watcher->meter, woke_ns - delivery->time_ns, waking_ns);
    if (watcher->events.plan->sampler == PERF_COUNTERS_SAMPLE && delivery->interrupts == 1)
        measure_skid(watcher, delivery);
    set_next_period(watcher, delivery);
    watch_sample(watcher, delivery, late_by);
    struct perf_system *system = watcher->events.plan->system;
    if (delivery->cpu != watcher->cpu && system->move_to_cpu(system, delivery->cpu) == 0)
        watcher->cpu = delivery->cpu;
}

static void check_health(struct perf_watcher *watcher)
{
    if (perf_governor_gives_up(&watcher->governor))
        mrc_fail(&watcher->stopped,
                 "even at the longest period, and with no watchpoint, its samples cost more than "
                 "the %g%% that was allowed. Raise --overhead",
                 100 * watcher->governor.overhead);
    if (watcher->watches.failures >= MOST_FAILURES) {
        errno = watcher->watches.cause;
        perf_fail_to_open(watcher->events.plan->system, "a watchpoint", &watcher->stopped);
    }
}

bool perf_watcher_step(struct perf_watcher *watcher)
{
    uint64_t woke_ns = perf_read_clock(watcher, CLOCK_MONOTONIC);
    double waking_ns = perf_read_clock(watcher, CLOCK_THREAD_CPUTIME_ID) - watcher->slept_at_cpu_ns;
    bool armed = perf_watches_are_busy(&watcher->watches);
    struct perf_span span;
    struct perf_delivery delivery = perf_settle(watcher, &span);
    obey_guard(watcher, &span, armed);
    if (delivery.event)
        take_sample(watcher, &delivery, woke_ns, waking_ns);
    else
        perf_guard_note_silence(&watcher->guard, span.ran_ns);
    if (delivery.aux_stopped)
        perf_events_control(&watcher->events, &watcher->events.sampler, PERF_EVENT_IOC_ENABLE, 0);
    check_health(watcher);
    watcher->slept_at_cpu_ns = perf_read_clock(watcher, CLOCK_THREAD_CPUTIME_ID);
    return !*watcher->stopped.message;
}

uint64_t perf_watcher_wait_ns(const struct perf_watcher *watcher)
{
    bool at_risk = watcher->guard.trying || perf_watches_are_busy(&watcher->watches);
    return at_risk ? perf_guard_wait_ns(&watcher->guard) : 0;
}

void perf_watcher_finish(struct perf_watcher *watcher)
{
    struct perf_span span;
    if (watcher->events.sampler.fd >= 0)
        perf_events_control(&watcher->events, &watcher->events.sampler, PERF_EVENT_IOC_DISABLE, 0);
    for (unsigned kind = 0; kind < watcher->events.plan->counting.core_kinds; kind++)
        perf_events_control(&watcher->events, watcher->events.counters[kind],
                            PERF_EVENT_IOC_DISABLE, 0);
    perf_settle(watcher, &span);
    end_watches(watcher);
    perf_events_disarm(&watcher->events, 0, PERF_SLOTS);
}

uint64_t perf_watcher_taken(const struct perf_watcher *watcher)
{
    return watcher->events.plan->words ? watcher->tally.watches : watcher->tally.samples;
}

struct perf_progress perf_watcher_progress(const struct perf_watcher *watcher)
{
    return (struct perf_progress){.tally = watcher->tally,
                                  .costs = watcher->meter.costs,
                                  .execs = watcher->execs,
                                  .stopped = watcher->stopped,
                                  .recent_address = watcher->recent_address,
                                  .recent_pc = watcher->recent_pc};
}

struct mrc_stretch perf_watcher_take(struct perf_watcher *watcher)
{
    struct mrc_stretch stretch = watcher->watches.stretch;
    stretch.stall_bias = watcher->events.plan->stall_bias;
    watcher->watches.stretch =
        (struct mrc_stretch){.start_ns = stretch.end_ns, .end_ns = stretch.end_ns};
    return stretch;
}

void perf_watcher_close(struct perf_watcher *watcher)
{
    perf_events_close(&watcher->events);
    mrc_stretch_free(&watcher->watches.stretch);
}

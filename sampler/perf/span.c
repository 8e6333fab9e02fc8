#include "sampler/perf/span.h"

#include <math.h>

enum {
    DESCHEDULED_NS = 20000, /* less is the kernel's own bookkeeping */
    ESTIMATE_NS = 2000,     /* what a sample without a watch will cost the estimator, roughly */
};

/* Reads the counters and adds their growth to the totals. */
static struct perf_span advance(struct perf_watcher *watcher)
{
    double accesses = 0, running_ns = 0, enabled_ns = 0;
    bool gap = false;
    for (unsigned kind = 0; kind < watcher->events.plan->counting.core_kinds; kind++) {
        struct perf_reading now, *before = &watcher->readings[kind];
        if (!perf_events_read(&watcher->events, kind, &now)) {
            gap = true;
            continue;
        }
        accesses += now.accesses - before->accesses;
        watcher->watches.stretch.fills += now.fills - before->fills;
        watcher->watches.stretch.counted += now.accesses - before->accesses;
        running_ns += now.running_ns - before->running_ns;
        if (kind == watcher->events.home) {
            enabled_ns = now.enabled_ns - before->enabled_ns;
            gap |= enabled_ns > now.running_ns - before->running_ns + DESCHEDULED_NS;
        }
        *before = now;
    }
    if (running_ns > 0)
        watcher->accesses_per_ns = accesses / running_ns;
    double missed_ns = enabled_ns > running_ns + DESCHEDULED_NS ? enabled_ns - running_ns : 0;
    watcher->tally.enabled_ns += enabled_ns;
    watcher->tally.multiplexed_ns += missed_ns;
    return (struct perf_span){enabled_ns, accesses + missed_ns * watcher->accesses_per_ns, gap};
}

/* Takes the samples and traps out of a span, which leaves the thread's own work. */
static void bill(struct perf_watcher *watcher, const struct perf_delivery *delivery,
                 struct perf_span *span)
{
    uint64_t own_cpu_ns = perf_read_clock(watcher, CLOCK_THREAD_CPUTIME_ID);
    double interrupts_ns = delivery->interrupts * watcher->meter.costs.interrupt_ns;
    double traps_ns = delivery->traps * watcher->meter.costs.trap_ns;
    double cost_ns = (double)(own_cpu_ns - watcher->own_cpu_ns) + interrupts_ns + traps_ns;
    watcher->own_cpu_ns = own_cpu_ns;
    watcher->tally.interrupts += delivery->interrupts;
    watcher->tally.traps += delivery->traps;
    watcher->tally.interrupts_ns += interrupts_ns;
    watcher->tally.traps_ns += traps_ns;
    watcher->tally.cost_ns += cost_ns;
    /* Where the costs are most of the span, their error could take all of it. */
    span->ran_ns = fmax(span->ran_ns - interrupts_ns - traps_ns, span->ran_ns / 16);
    span->accesses = fmax(span->accesses - delivery->traps * watcher->events.plan->trap_count, 0);
    if (span->accesses > 0)
        watcher->meter.ns_per_access = span->ran_ns / span->accesses;
    double later_ns = watcher->events.plan->words ? 0 : delivery->samples * ESTIMATE_NS;
    perf_governor_charge(&watcher->governor, cost_ns + later_ns, span->ran_ns);
}

struct perf_delivery perf_settle(struct perf_watcher *watcher, struct perf_span *span)
{
    const struct perf_reading *home = &watcher->readings[watcher->events.home];
    uint64_t trusted_until = home->accesses;
    *span = advance(watcher);
    struct perf_delivery delivery = perf_drain(watcher);
    watcher->watches.stretch.end_ns = perf_read_clock(watcher, CLOCK_MONOTONIC);
    if (span->gap || delivery.interrupted)
        perf_watches_end(&watcher->watches, trusted_until, true);
    else
        perf_watches_end(&watcher->watches, home->accesses, false);
    bill(watcher, &delivery, span);
    watcher->watches.stretch.accesses += span->accesses;
    watcher->watches.stretch.cpu_s += span->ran_ns / 1e9;
    return delivery;
}

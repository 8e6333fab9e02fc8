/* Works out what each burst stands for. */
#include <math.h>
#include <sys/param.h>

#include "analysis/aggregator/state.h"

enum { PAGE_BYTES = 4096 };

static const double FASTEST_ACCESS_NS = 0.02, SLOWEST_ACCESS_NS = 1e5;
/* For code too cold to time. A program's start is slower, since the original is cold too. */
static const double USUAL_ACCESS_NS = 0.6, START_UP_ACCESS_NS = 10;
/* The probe counts as much as a guess does when it has run this long. */
static const double GUESS_WORTH_NS = 2000;

/* Counting hardly slows a small loop. Code that is spread out calls and returns more, and is colder
 * in the processor's caches and predictors than the original. Waiting for memory hides part of
 * that. */
static double without_counting(double ns_per_access, const struct mrc_evidence *evidence)
{
    double slowdown = 0.05 + 0.85 * mrc_sprawl(evidence);
    return ns_per_access / (1 + slowdown * MIN(1, 1 / ns_per_access));
}

/* Bursts start on a clock, but the miss ratio is per access. */
static double probed_ns_per_access(struct mrc_stream *stream, const struct mrc_evidence *evidence)
{
    double guess = stream->ns_per_access > 0 ? stream->ns_per_access : START_UP_ACCESS_NS;
    double timed_ns = (double)stream->begin.timed_ns, timed = (double)stream->begin.timed_accesses;
    double trust = timed > 0 ? timed_ns / (timed_ns + GUESS_WORTH_NS) : 0;
    double probed =
        pow(without_counting(timed_ns / MAX(timed, 1), evidence), trust) * pow(guess, 1 - trust);
    /* If the program changed its ways between probe and log, the probe must not lend its pace. */
    double logged_ns = (double)stream->traced_ns / evidence->accesses;
    if (trust > 0.5)
        probed = MAX(probed, (logged_ns - 2) / 8);
    probed = MIN(MAX(probed, FASTEST_ACCESS_NS), SLOWEST_ACCESS_NS);
    /* A stray cold burst keeps the pace of its neighbours, and a run of them tends to the usual. */
    stream->ns_per_access =
        trust > 0.5 ? 4 / (3 / guess + 1 / probed) : sqrt(guess * USUAL_ACCESS_NS);
    return probed;
}

/* Hardware counters know the accesses of a stretch of many bursts, but not how the pace varied
 * within it. So they scale the probes, and do not replace them. */
static double calibrated(const struct mrc_aggregator *aggregator, struct mrc_stream *stream,
                         double ns_per_access)
{
    const double memory = 0.9, most = 3;
    const struct mrc_aggregator_hooks *hooks = &aggregator->options.hooks;
    double rate = hooks->access_rate && stream->series.end_ns
                      ? hooks->access_rate(hooks->context, stream->thread, stream->series.end_ns,
                                           stream->begin_ns)
                      : -1;
    if (rate > 0) {
        stream->counted = stream->counted * memory + stream->carried_ns * rate / 1e9;
        stream->probed = stream->probed * memory + stream->carried_ns / ns_per_access;
    }
    return stream->counted > 0
               ? ns_per_access * MIN(MAX(stream->probed / stream->counted, 1 / most), most)
               : ns_per_access;
}

void mrc_weigh_burst(struct mrc_aggregator *aggregator, struct mrc_stream *stream,
                     struct mrc_burst *burst)
{
    struct mrc_image *image = stream->image;
    double logged = burst->evidence[MRC_MODEL_FOOTPRINT]->accesses;
    double ns_per_access = calibrated(
        aggregator, stream, probed_ns_per_access(stream, burst->evidence[MRC_MODEL_FOOTPRINT]));
    burst->time_ns = stream->heard_ns;
    burst->accesses = stream->carried_ns / ns_per_access +
                      MIN((double)stream->begin.probe_accesses, 1e12) + logged;
    burst->cpu_s =
        MIN(burst->accesses * ns_per_access,
            stream->carried_ns +
                2 * (double)(burst->time_ns - MIN(burst->time_ns, stream->begin_ns)) + 1e6) /
        1e9;
    burst->resident_lines = (double)(stream->begin.resident_bytes >> aggregator->line_shift);
    burst->faulted_lines =
        (double)stream->begin.page_faults * PAGE_BYTES / aggregator->profile->line_bytes;
    if ((image->resident_lines > 0 || aggregator->options.from_start) &&
        burst->resident_lines > image->resident_lines)
        burst->cold_lines = burst->resident_lines - image->resident_lines;
    image->resident_lines = MAX(image->resident_lines, burst->resident_lines);
    stream->carried_ns = 0;
    aggregator->totals.covered_s += burst->cpu_s;
    aggregator->totals.bursts++;
}

/* Works out what each burst stands for. Bursts start on a clock, but the miss ratio is per access.
 */
#include <math.h>
#include <sys/param.h>

#include "analysis/aggregator/state.h"
#include "protocol/tunables.h"

enum { PAGE_BYTES = 4096, MAY_BE_CODE_BYTES = 4 << 20 };

/* Beyond any processor, so that nonsense from a target stays finite. */
static const double FASTEST_RATE = 100, SLOWEST_RATE = 1e-5;

static void add_recent(struct mrc_ratio *ratio, double above, double below)
{
    double kept = 1 - 1 / tunables.prior_samples;
    *ratio = (struct mrc_ratio){ratio->above * kept + above, ratio->below * kept + below};
}

/* In accesses per nanosecond. Where new code cut the probe short, the rest of its time is taken to
 * have gone as the thread's recent probes did, or failing those, as its logs. */
static double probed_rate(struct mrc_stream *stream)
{
    double accesses = (double)stream->begin.timed_accesses, ns = (double)stream->begin.timed_ns;
    double missing_ns = MAX((double)tunables.timed_ns / 2 - ns, 0);
    add_recent(&stream->logged, (double)stream->end.warm_accesses, (double)stream->end.warm_ns);
    if (!(missing_ns > 0) && !stream->begin.is_long)
        add_recent(&stream->probed, accesses / ns, 1);
    double usual = stream->probed.below > 0 ? stream->probed.above / stream->probed.below
                                            : stream->logged.above / (stream->logged.below + 1);
    return MIN(MAX((accesses + usual * missing_ns) / (ns + missing_ns), SLOWEST_RATE),
               FASTEST_RATE);
}

void mrc_read_counters(const struct mrc_aggregator *aggregator, struct mrc_stream *stream)
{
    const struct mrc_aggregator_hooks *hooks = &aggregator->options.hooks;
    double rate = hooks->access_rate && stream->series.end_ns && stream->begin.gap_ns
                      ? hooks->access_rate(hooks->context, stream->thread, stream->series.end_ns,
                                           stream->begin_ns)
                      : -1;
    stream->counted_rate = rate > 0 ? MIN(rate / 1e9, FASTEST_RATE) : 0;
    if (rate > 0)
        mrc_note_input(aggregator,
                       (struct record){MRC_INPUT_ACCESS_RATE, .payload_bytes = sizeof rate}, &rate);
}

/* Hardware counters know the accesses of a stretch of many bursts, but not how the rate varied
 * within it. So they scale the probes, and do not replace them. */
static double calibrated(struct mrc_stream *stream, double rate)
{
    if (stream->counted_rate > 0)
        add_recent(&stream->counted, stream->carried_ns * stream->counted_rate,
                   stream->carried_ns * rate);
    return stream->counted.above > 0 ? rate * stream->counted.above / stream->counted.below : rate;
}

/* Memory that has become resident has been used for the first time. */
static void count_memory(const struct mrc_aggregator *aggregator, const struct mrc_stream *stream,
                         struct mrc_weight *weight)
{
    struct mrc_image *image = stream->image;
    weight->resident_lines = (double)(stream->begin.resident_bytes >> aggregator->line_shift);
    weight->faulted_lines =
        (double)stream->begin.page_faults * PAGE_BYTES / aggregator->profile->line_bytes;
    if (image->resident_lines > 0 || aggregator->options.from_start)
        weight->cold_lines = MAX(weight->resident_lines - image->resident_lines, 0);
    image->resident_lines = MAX(image->resident_lines, weight->resident_lines);
    double beyond_code = weight->resident_lines - (MAY_BE_CODE_BYTES >> aggregator->line_shift);
    weight->sure_cold_lines = MIN(weight->cold_lines, MAX(beyond_code, 0));
}

struct mrc_weight mrc_weigh_burst(struct mrc_aggregator *aggregator, struct mrc_stream *stream,
                                  double observed, bool is_sweep)
{
    double rate = calibrated(stream, probed_rate(stream) / (1 - tunables.counting_percent / 100.0));
    double traced = observed + MIN((double)stream->begin.probe_accesses, 1e12);
    double took_ns = (double)(stream->heard_ns - MIN(stream->heard_ns, stream->begin_ns) +
                              stream->begin.timed_ns);
    struct mrc_weight weight = {
        .accesses = traced + stream->carried_ns * rate,
        .cpu_s = (stream->carried_ns + MIN(traced / rate, 2 * took_ns + 1)) / 1e9};
    count_memory(aggregator, stream, &weight);
    /* Filling new pages is nearly all the kernel's time, so their number says more than the gap. */
    if (is_sweep)
        weight.accesses = MAX(weight.accesses, weight.cold_lines);
    stream->carried_ns = 0;
    return weight;
}

void mrc_weight_add(struct mrc_weight *sum, const struct mrc_weight *burst)
{
    sum->accesses += burst->accesses;
    sum->cpu_s += burst->cpu_s;
    sum->cold_lines += burst->cold_lines;
    sum->sure_cold_lines += burst->sure_cold_lines;
    sum->resident_lines = MAX(sum->resident_lines, burst->resident_lines);
    sum->faulted_lines = MAX(sum->faulted_lines, burst->faulted_lines);
}

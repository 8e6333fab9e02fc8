/* Which peaks tell the input size, and what they say of a new run. */
#include <math.h>

#include "analysis/models/peaks.h"

/* A peak's growth between two runs may be this far from its pattern's, as a share. */
#define MOST_MISFIT 0.05
/* Later in a trace, a peak may differ between runs only because one of them is ending. */
#define LATEST_PEAK 0.5
/* A peak at the very end of the training runs costs as much as this misfit. */
#define COST_OF_LATENESS 0.1

struct calibration {
    const struct mrc_peaks *runs;
    const double *sizes;
    size_t count;
};

static struct mrc_peak peak_of(const struct mrc_gauge *gauge, const struct mrc_peaks *run)
{
    return run->peaks[gauge->threshold][gauge->sample][gauge->peak];
}

/* Fits the gauge through the smallest and the largest run. False if it does not follow them all. */
static bool calibrate(struct mrc_gauge *gauge, const struct calibration *training)
{
    double distances[MRC_MAX_TRAINING_RUNS], values[MRC_MAX_TRAINING_RUNS], lateness = 0, worst = 0;
    size_t small = 0, large = 0;
    for (size_t at = 0; at < training->count; at++) {
        struct mrc_peak peak = peak_of(gauge, &training->runs[at]);
        if (peak.distance == 0 || peak.found_at > LATEST_PEAK * training->runs[at].accesses)
            return false;
        distances[at] = peak.distance;
        values[at] = mrc_pattern_at(gauge->pattern, training->sizes[at]);
        lateness += peak.found_at / training->runs[at].accesses / (double)training->count;
        small = values[at] < values[small] ? at : small;
        large = values[at] > values[large] ? at : large;
    }
    if (small == large)
        return false;
    for (size_t at = 0; at < training->count; at++)
        if (values[at] != values[large])
            worst = fmax(worst, fabs(1 - log(distances[large] / distances[at]) /
                                             log(values[large] / values[at])));
    gauge->slope = (distances[large] - distances[small]) / (values[large] - values[small]);
    gauge->offset = distances[large] - gauge->slope * values[large];
    /* A sublinear pattern magnifies the error of its peak. */
    gauge->cost = worst / log2(mrc_pattern_at(gauge->pattern, 2)) + COST_OF_LATENESS * lateness;
    return worst <= MOST_MISFIT;
}

static void keep_if_among_best(struct mrc_gauges *best, const struct mrc_gauge *gauge)
{
    size_t at = best->count < MRC_MAX_GAUGES ? best->count++ : MRC_MAX_GAUGES;
    for (; at && best->gauges[at - 1].cost > gauge->cost; at--)
        if (at < MRC_MAX_GAUGES)
            best->gauges[at] = best->gauges[at - 1];
    if (at < MRC_MAX_GAUGES)
        best->gauges[at] = *gauge;
}

static void consider_peak(struct mrc_gauges *gauges, struct mrc_gauge gauge,
                          const struct calibration *training)
{
    struct mrc_gauge best = {.cost = INFINITY};
    for (gauge.pattern = MRC_PATTERN_CUBE_ROOT; gauge.pattern < MRC_PATTERNS; gauge.pattern++)
        if (calibrate(&gauge, training) && gauge.cost < best.cost)
            best = gauge;
    if (isfinite(best.cost))
        keep_if_among_best(gauges, &best);
}

int mrc_choose_gauges(struct mrc_gauges *gauges, const struct mrc_peaks *runs, const double *sizes,
                      size_t count, struct mrc_error *error)
{
    struct calibration training = {runs, sizes, count};
    struct mrc_gauge gauge = {0};
    gauges->count = 0;
    for (gauge.threshold = 0; gauge.threshold < MRC_THRESHOLDS; gauge.threshold++)
        for (gauge.sample = 0; gauge.sample < MRC_DATA_SAMPLES; gauge.sample++)
            for (gauge.peak = 0; gauge.peak < MRC_PEAKS; gauge.peak++)
                consider_peak(gauges, gauge, &training);
    if (!gauges->count)
        return mrc_fail(error, "no long reuse in the training traces follows the input size; give "
                               "longer traces, or the size itself with --at");
    return 0;
}

struct mrc_size_estimate mrc_estimate_size(const struct mrc_gauges *gauges,
                                           const struct mrc_peaks *run)
{
    struct mrc_size_estimate sorted[MRC_MAX_GAUGES] = {0};
    size_t count = 0;
    for (const struct mrc_gauge *gauge = gauges->gauges; gauge < gauges->gauges + gauges->count;
         gauge++) {
        double distance = peak_of(gauge, run).distance;
        if (distance == 0 || distance <= gauge->offset)
            continue;
        double exponent = log2(mrc_pattern_at(gauge->pattern, 2));
        double size = pow((distance - gauge->offset) / gauge->slope, 1 / exponent);
        size_t at = count++;
        for (; at && sorted[at - 1].size > size; at--)
            sorted[at] = sorted[at - 1];
        sorted[at] = (struct mrc_size_estimate){.size = size, .gauge = *gauge};
    }
    struct mrc_size_estimate median = sorted[count / 2];
    median.readings = count;
    median.least = sorted[0].size;
    median.most = sorted[count ? count - 1 : 0].size;
    return median;
}

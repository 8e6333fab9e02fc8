/* Whether a second report is better or worse than a first, beyond what either can vouch for. */
#include "analysis/report/comparison.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "analysis/profile/kind.h"
#include "base/options.h"

/* A curve's band does not cover its count of accesses, which a sampled run knows only to
 * within about this factor on a busy machine. */
static const double SAMPLED_COUNT_ERROR = 1.4;
/* Sampling moves a cliff sideways by about this factor, which at the cliff is a large height. */
static const double SAMPLED_SIZE_ERROR = 1.125;
static const double DEFAULT_NOISE_FLOOR = 0.0001, OTHER_WORK = 0.25;

static int check_reports(const struct mrc_report *before, const struct mrc_report *after,
                         struct mrc_error *error)
{
    const struct mrc_profile *a = before->run->profile, *b = after->run->profile;
    const char *a_name = before->run->path ? before->run->path : "the first run";
    const char *b_name = after->run->path ? after->run->path : "the second run";
    if (!before->chosen.summary.accesses)
        return mrc_fail(error, "%s: %s", a_name, before->notices[0].text);
    if (!after->chosen.summary.accesses)
        return mrc_fail(error, "%s: %s", b_name, after->notices[0].text);
    if (mrc_check_same_kind(a_name, mrc_profile_holds_instructions(a), b_name,
                            mrc_profile_holds_instructions(b), error))
        return -1;
    if (mrc_profile_counts_keys(a) != mrc_profile_counts_keys(b))
        return mrc_fail(
            error, "only one of %s and %s measures caches in keys, so their sizes do not compare",
            a_name, b_name);
    if (a->line_bytes != b->line_bytes)
        return mrc_fail(
            error, "%s has %u-byte lines and %s has %u-byte lines; make both with the same --line",
            a_name, a->line_bytes, b_name, b->line_bytes);
    return 0;
}

static int settle_options(struct mrc_comparison_options *options, struct mrc_error *error)
{
    if (!options->has_noise_floor)
        options->noise_floor = DEFAULT_NOISE_FLOOR;
    if ((unsigned)options->metric > MRC_METRIC_MISSES)
        return mrc_fail(error, "this libmrcprof has no metric %u", options->metric);
    return options->noise_floor >= 0 ? 0 : mrc_fail(error, "`noise_floor` must be 0 or more");
}

struct mrc_comparison *mrc_compare(const struct mrc_report *before, const struct mrc_report *after,
                                   const struct mrc_comparison_options *options,
                                   struct mrc_error *error)
{
    struct mrc_comparison_options known;
    if (mrc_copy_options(&known, sizeof known, options, error) || settle_options(&known, error) ||
        check_reports(before, after, error))
        return NULL;
    struct mrc_comparison *comparison = malloc(sizeof *comparison);
    if (comparison)
        *comparison = (struct mrc_comparison){before, after, known};
    else
        mrc_fail(error, "out of memory");
    return comparison;
}

static double count_error(const struct mrc_report *report)
{
    return report->chosen.summary.samples > 0 ? SAMPLED_COUNT_ERROR : 1;
}

/* The kernel begins each run's stack at a random place in a line, so the same frames may span a
 * line more or less. That moves even an exact curve by a few percent at 1 KiB. */
static double layout_error_lines(const struct mrc_report *report)
{
    const char *source = mrc_run_fact(report->run, "source");
    return source && (!strcmp(source, "full") || !strcmp(source, "continuous"));
}

/* In the unit of the metric. */
struct band {
    double low, high, scale;
    bool is_bound;
};

static struct band band_of(const struct mrc_report *report, enum mrc_metric metric, uint64_t bytes)
{
    const struct mrc_segment *summary = &report->chosen.summary;
    const struct mrc_curve *curve = &summary->curves[report->model];
    double lines = mrc_lines_in(&report->chosen, bytes);
    double slack = summary->samples > 0 ? SAMPLED_SIZE_ERROR : 1;
    double error = metric == MRC_METRIC_MISSES ? count_error(report) : 1;
    double scale = metric == MRC_METRIC_MISSES ? summary->accesses : 1;
    double shift = layout_error_lines(report);
    struct mrc_point point = mrc_curve_point_at(curve, lines);
    return (struct band){mrc_curve_point_at(curve, lines * slack + shift).low * scale / error,
                         mrc_curve_point_at(curve, fmax(lines / slack - shift, 0)).high * scale *
                             error,
                         scale, point_is_bound(&point)};
}

enum mrc_verdict mrc_comparison_verdict(const struct mrc_comparison *comparison,
                                        uint64_t cache_bytes, double *least_rise)
{
    struct band a = band_of(comparison->before, comparison->options.metric, cache_bytes);
    struct band b = band_of(comparison->after, comparison->options.metric, cache_bytes);
    double least_gap = comparison->options.noise_floor * a.scale;
    bool worse = b.low - a.high > least_gap;
    if (least_rise)
        *least_rise = worse ? (b.low - a.high) / a.high : 0;
    if (worse)
        return MRC_VERDICT_WORSE;
    if (a.low - b.high > least_gap)
        return MRC_VERDICT_BETTER;
    return (a.is_bound || b.is_bound) && fmax(a.high, b.high) > least_gap ? MRC_VERDICT_UNKNOWN
                                                                          : MRC_VERDICT_SAME;
}

const char *mrc_comparison_caveat(const struct mrc_comparison *comparison)
{
    const struct mrc_report *a = comparison->before, *b = comparison->after;
    double error = count_error(a) * count_error(b);
    double factor = exp(fabs(log(a->chosen.summary.accesses / b->chosen.summary.accesses)));
    if (comparison->options.metric == MRC_METRIC_MISSES)
        return error > 1 ? "Sampled counts are rough, so only large changes in them are clear. "
                           "Record with --source continuous for close ones."
                         : NULL;
    if (factor < fmax(error, 1 + OTHER_WORK))
        return NULL;
    return "The runs differ in their number of accesses. If they did the same work, compare their "
           "total misses with --metric misses.";
}

void mrc_comparison_free(struct mrc_comparison *comparison)
{
    free(comparison);
}

/* The band of a segment of `continuous`. Errors that are independent from one segment to the next
 * go into the variance, and those that recur into `low` and `high`. */
#include <math.h>
#include <sys/param.h>

#include "analysis/continuous/combine.h"

/* As for the variance in a summary: nine times in ten. */
static const double STANDARD_ERRORS = 1.645;

/* One stratum's misses, as a share of all of the segment's accesses. */
struct share {
    struct mrc_curve curve;
    double scale;
};

static double share_at(const struct share *share, double lines)
{
    return share->scale * mrc_curve_point_at(&share->curve, fmax(lines, 0)).ratio;
}

static size_t bin_of_size(double lines)
{
    return mrc_spread_bin((uint64_t)lines);
}

static void widen(struct mrc_point *point, double below, double above)
{
    point->low = fmax(0, point->low - below);
    point->high = fmin(1, point->high + above);
}

/* With fresh lines for each stretch, the error of each distance only blurs the curve. Blurring it
 * once more shows what that does. A blurred cliff has its middle in place, so look beside it too.
 */
static void add_blur(struct mrc_point *point, const struct share *share, double line_step)
{
    double step = line_step - 1, spread = sqrt(point->lines * step), at[5], bend = 0;
    for (int i = 0; i < 5; i++)
        at[i] = share_at(share, point->lines + (i - 2) * spread);
    for (int i = 1; i < 4; i++)
        bend = fmax(bend, fabs((at[i - 1] + at[i + 1]) / 2 - at[i]));
    double shift = share_at(share, point->lines - step / 2) - at[2];
    widen(point, bend + shift, bend + shift);
}

static void add_stretch_errors(struct mrc_curve *curve, const struct mrc_stratum *stratum,
                               const struct mrc_findings *findings, const struct share *share,
                               mrc_id marker)
{
    double stretches = fmax(1, findings->exposure * findings->exposure / findings->squared_periods);
    double line_step = findings->line_steps / findings->exposure;
    for (struct mrc_point *point = curve->points; point < curve->points + curve->count; point++) {
        double own = share_at(share, point->lines);
        double variance = mrc_stretch_variance(&stratum->stretches, bin_of_size(point->lines));
        variance = variance < 0 ? own * own : variance / stretches;
        if (findings == &stratum->findings) {
            point->variance += variance;
        } else {
            /* Several segments may borrow the same findings, and another marker's say little. */
            bool is_foreign = findings->marker != marker;
            double margin = STANDARD_ERRORS * sqrt(variance) + (is_foreign ? own : 0);
            widen(point, margin, margin);
            if (is_foreign && point->ratio > 0)
                point->unreached = fmin(1, point->unreached + own / point->ratio);
        }
        if (line_step > 1)
            add_blur(point, share, line_step);
    }
}

/* Which lines were drawn moves the curve up and down, and also sideways, since each distance is
 * scaled up from a count of them. */
static void add_whole_run_errors(struct mrc_segment *segment, struct mrc_stratum *stratum,
                                 const struct share *share)
{
    struct mrc_curve *curve = &segment->curves[MRC_MODEL_DISTANCE];
    struct mrc_group_error errors[MRC_SPREAD_BINS];
    double dispersion[MRC_DISPERSION_DEPTHS],
        step = stratum->findings.line_steps / stratum->findings.exposure;
    mrc_group_spread_cut(stratum->groups, errors);
    mrc_measure_dispersion(&stratum->stack, dispersion);
    for (struct mrc_point *point = curve->points; point < curve->points + curve->count; point++) {
        struct mrc_group_error error = errors[bin_of_size(point->lines)];
        double depth = fmax(1, point->lines / step), own = share_at(share, point->lines);
        double variance = depth * dispersion[MIN(ilogb(depth), MRC_DISPERSION_DEPTHS - 1)];
        double slack = step * (STANDARD_ERRORS * sqrt(variance) + 0.5);
        double margin = STANDARD_ERRORS * error.recurring / segment->accesses;
        widen(point, margin + own - share_at(share, point->lines + slack),
              margin + share_at(share, point->lines - slack) - own);
        /* Even where every group agrees, one more line could have been drawn. */
        point->variance += (error.variance + step * step) / segment->accesses / segment->accesses;
    }
}

int mrc_add_band(struct mrc_stratum strata[TIERS], const struct mrc_part parts[TIERS],
                 struct mrc_segment *segment)
{
    for (unsigned tier = 0; tier < TIERS; tier++) {
        const struct mrc_findings *findings = parts[tier].findings;
        if (!findings)
            continue;
        struct share share = {.scale = parts[tier].scale *
                                       mrc_histogram_total(&findings->distances) /
                                       segment->accesses};
        if (mrc_curve_from_distances(&share.curve, &findings->distances))
            return -1;
        if (tier == WHOLE_RUN_TIER)
            add_whole_run_errors(segment, &strata[tier], &share);
        else
            add_stretch_errors(&segment->curves[MRC_MODEL_DISTANCE], &strata[tier], findings,
                               &share, segment->marker);
        mrc_stretch_spread_fade(&strata[tier].stretches);
        mrc_curve_free(&share.curve);
    }
    return 0;
}

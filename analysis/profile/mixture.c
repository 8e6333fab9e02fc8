#include "analysis/profile/mixture.h"

#include <math.h>
#include <stdlib.h>

/* The weights of two small loops are taken to be within this factor of their true proportion. The
 * copy that times them loses from next to nothing to a quarter of its time, and is also colder. */
static const double WEIGHT_FACTOR = 1.65;
/* A segment's band already allows for differences within so many of its standard errors. */
static const double NOISE = 6;

/* Exact segments and those from traces have had their accesses counted. */
static bool is_weighed_by_time(const struct mrc_segment *segment)
{
    return segment->samples > 0 && segment->cpu_s > 0;
}

/* At one size: the share of accesses in segments above the mean, and half their mean distance. */
struct mrc_mixture_point {
    double above, spread;
};

static void add_contrasts(struct mrc_mixture_point *contrasts, const struct mrc_curve *mean,
                          const struct mrc_curve *curve, double share, bool is_uncertain)
{
    for (size_t at = 0; at < mean->count; at++) {
        double lines = mean->points[at].lines;
        struct mrc_point point = at < curve->count && curve->points[at].lines == lines
                                     ? curve->points[at]
                                     : mrc_curve_point_at(curve, lines);
        double step = point.ratio - mean->points[at].ratio;
        contrasts[at].above += step > 0 ? share : 0;
        if (is_uncertain)
            contrasts[at].spread += share * fmax(fabs(step) - NOISE * sqrt(point.variance), 0) / 2;
    }
}

/* To where the mean would be if all segments above it, or all below, weighed more by the factor. */
static void widen(struct mrc_point *mean, struct mrc_mixture_point contrast)
{
    double more = WEIGHT_FACTOR - 1, pull = more * contrast.spread;
    mean->high = fmax(mean->high, mean->ratio + pull / (1 + more * contrast.above));
    mean->low = fmin(mean->low, mean->ratio - pull / (1 + more * (1 - contrast.above)));
}

void mrc_mixture_add(struct mrc_mixture *mixture, const struct mrc_segment *part)
{
    const struct mrc_segment *total = mixture->total;
    if (!(part->accesses > 0) || !is_weighed_by_time(total))
        return;
    for (int model = 0; model < MRC_MODELS; model++) {
        const struct mrc_curve *mean = &total->curves[model];
        if (!mixture->points[model])
            mixture->points[model] = calloc(mean->count + 1, sizeof **mixture->points);
        if (mixture->points[model])
            add_contrasts(mixture->points[model], mean, &part->curves[model],
                          part->accesses / total->accesses, is_weighed_by_time(part));
        else
            mixture->failed = true;
    }
}

int mrc_mixture_finish(struct mrc_mixture *mixture)
{
    for (int model = 0; model < MRC_MODELS; model++) {
        struct mrc_curve *mean = &mixture->total->curves[model];
        for (size_t at = 0; mixture->points[model] && at < mean->count; at++)
            widen(&mean->points[at], mixture->points[model][at]);
        free(mixture->points[model]);
    }
    return mixture->failed ? -1 : 0;
}

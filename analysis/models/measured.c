#include "analysis/models/measured.h"

#include <math.h>

#include "analysis/profile/excerpt_weights.h"

/* A mean of excerpts, each weighed by the accesses that it stands for. */
struct mean {
    double weight, sum;
    double squared_weights, weighted_values, weighted_squares; /* all by squared weights */
};

static void add_to_mean(struct mean *mean, double weight, double value)
{
    mean->weight += weight;
    mean->sum += weight * value;
    mean->squared_weights += weight * weight;
    mean->weighted_values += weight * weight * value;
    mean->weighted_squares += weight * weight * value * value;
}

static double value_of(const struct mean *mean)
{
    return mean->weight > 0 ? mean->sum / mean->weight : 0;
}

/* Two standard errors. */
static double margin_of(const struct mean *mean)
{
    double value = value_of(mean);
    double spread = mean->weighted_squares - 2 * value * mean->weighted_values +
                    value * value * mean->squared_weights;
    return spread > 0 ? 2 * sqrt(spread) / mean->weight : 0;
}

static double as_ratio(double value)
{
    return fmin(fmax(value, 0), 1);
}

bool mrc_has_excerpts(const struct mrc_chosen_run *run)
{
    double weights[MRC_MAX_EXCERPTS];
    return mrc_stored_view(run->profile, run->selection->view) == MRC_VIEW_PRIVATE &&
           mrc_weigh_excerpts(run->profile, run->selection, weights) >= MRC_FEWEST_EXCERPTS;
}

/* A merge may have brought in segments that lack them. */
static bool has_exact_sets(const struct mrc_chosen_run *run)
{
    const struct mrc_segment *summary = run->summary;
    return run->profile->line_bytes == MRC_EXCERPT_LINE_BYTES && summary->accesses > 0 &&
           summary->real_sets.accesses == summary->accesses;
}

bool mrc_has_real_sets(const struct mrc_chosen_run *run, double sets, unsigned ways)
{
    return sets == MRC_REAL_SETS && ways && ways <= MRC_REAL_WAYS &&
           (has_exact_sets(run) || mrc_has_excerpts(run));
}

/* The curve rests on many more samples than there are excerpts, so they give only the difference.
 * Their first touches, whose fate is unknown, cancel in it. */
static void add_sampled_sets(struct mrc_point *point, const struct mrc_chosen_run *run,
                             unsigned ways)
{
    double weights[MRC_MAX_EXCERPTS];
    struct mean change = {0};
    mrc_weigh_excerpts(run->profile, run->selection, weights);
    for (size_t at = 0; at < run->profile->excerpt_count; at++) {
        const struct mrc_excerpt *excerpt = &run->profile->excerpts[at];
        add_to_mean(&change, weights[at] * excerpt->accesses,
                    (excerpt->set_misses[ways - 1] - excerpt->full_misses[ways - 1]) /
                        excerpt->accesses);
    }
    point->ratio = as_ratio(point->ratio + value_of(&change));
    point->low = as_ratio(point->low + value_of(&change) - margin_of(&change));
    point->high = as_ratio(point->high + value_of(&change) + margin_of(&change));
}

void mrc_add_real_sets(struct mrc_point *point, const struct mrc_chosen_run *run, unsigned ways)
{
    if (has_exact_sets(run))
        point->ratio = point->low = point->high =
            run->summary->real_sets.misses[ways - 1] / run->summary->accesses;
    else
        add_sampled_sets(point, run, ways);
}

/* Where the excerpt never filled the TLB, its first touches may hit or miss. The curve of lines
 * tells which share of them goes on missing as the footprint grows that much. */
static struct mrc_point point_of(const struct mrc_excerpt *excerpt, const struct mrc_curve *curve,
                                 int size)
{
    double entries = ldexp(1, size);
    if (size < MRC_PAGE_SIZES && entries <= excerpt->pages) {
        double ratio = excerpt->page_ratios[size];
        return (struct mrc_point){.ratio = ratio, .low = ratio, .high = ratio};
    }
    double seen = mrc_curve_point_at(curve, excerpt->lines).ratio;
    double left =
        mrc_curve_point_at(curve, excerpt->lines * entries / fmax(excerpt->pages, 1)).ratio;
    return (struct mrc_point){.ratio = seen > 0 ? excerpt->new_pages * fmin(left / seen, 1) : 0,
                              .high = excerpt->new_pages,
                              .unreached = 1};
}

static struct mrc_point point_at_size(const struct mrc_chosen_run *run, const double *weights,
                                      int size)
{
    struct mean ratio = {0}, low = {0}, high = {0}, unreached = {0};
    for (size_t at = 0; at < run->profile->excerpt_count; at++) {
        const struct mrc_excerpt *excerpt = &run->profile->excerpts[at];
        struct mrc_point point = point_of(excerpt, &run->summary->curves[run->model], size);
        double weight = weights[at] * excerpt->accesses;
        add_to_mean(&ratio, weight, point.ratio);
        add_to_mean(&low, weight, point.low);
        add_to_mean(&high, weight, point.high);
        add_to_mean(&unreached, weight * point.high, point.unreached);
    }
    return (struct mrc_point){.ratio = as_ratio(value_of(&ratio)),
                              .low = as_ratio(value_of(&low) - margin_of(&low)),
                              .high = as_ratio(value_of(&high) + margin_of(&high)),
                              .unreached = value_of(&unreached)};
}

/* Between two measured sizes, the band reaches from one to the other. */
struct mrc_point mrc_page_point(const struct mrc_chosen_run *run, double entries)
{
    double weights[MRC_MAX_EXCERPTS];
    mrc_weigh_excerpts(run->profile, run->selection, weights);
    double size = log2(fmax(entries, 1)), along = size - floor(size);
    struct mrc_point below = point_at_size(run, weights, (int)floor(size));
    struct mrc_point above = point_at_size(run, weights, (int)ceil(size));
    double ratio = below.ratio + along * (above.ratio - below.ratio);
    return (struct mrc_point){.lines = entries,
                              .ratio = ratio,
                              .low = fmin(above.low, ratio),
                              .high = fmax(below.high, ratio),
                              .unreached = above.unreached};
}

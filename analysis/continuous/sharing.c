#include "analysis/continuous/sharing.h"

#include <math.h>
#include <sys/param.h>

#include "analysis/continuous/combine.h"

enum { COMMON_BITS = 19 };

int mrc_common_stack_init(struct mrc_common_stack *common, struct mrc_line_budget *budget,
                          const struct mrc_stratum *whole_run)
{
    *common = (struct mrc_common_stack){.stack = {.budget = budget, .most_bits = COMMON_BITS}};
    if (!whole_run || !whole_run->clock)
        return 0;
    common->clock = whole_run->clock;
    return mrc_line_stack_copy(&common->stack, &whole_run->stack,
                               MAX(whole_run->stack.level, tier_at(WHOLE_RUN_TIER).level));
}

struct comparison {
    struct mrc_sharing *sharing;
    struct mrc_line_stack *common;
    const struct mrc_line_stack *own;
    uint64_t time_shift; /* from the thread's clock to the common one */
    struct mrc_address_space *space;
    unsigned line_shift;
};

/* The low half of a line's number decides whether it is followed, and so must stay. */
static uint64_t common_line(const struct comparison *comparison, uint64_t line)
{
    if (!comparison->space)
        return line;
    uint64_t common = mrc_common_address(comparison->space, line << comparison->line_shift);
    return mrc_scramble(common) << 32 | (uint32_t)line;
}

static int count(struct mrc_sharing *sharing, enum mrc_view view,
                 const struct mrc_line_reuse *reuse, uint64_t between, double weight)
{
    struct mrc_histogram *intervals = &sharing->intervals[view],
                         *distances = &sharing->distances[view];
    intervals->k = distances->k = MRC_CONTINUOUS_K;
    if (reuse->interval)
        return mrc_histogram_add(intervals, reuse->interval, weight) |
               mrc_histogram_add(distances, between, weight);
    distances->infinite = intervals->infinite += weight;
    return 0;
}

static int note_difference(const struct comparison *comparison, const struct mrc_line_reuse *own,
                           const struct mrc_line_reuse *common)
{
    if (!own->is_followed || !common->is_followed ||
        (common->interval == own->interval && common->between == own->between))
        return 0;
    unsigned own_level = comparison->own->level, common_level = comparison->common->level;
    uint32_t bits = (uint32_t)mrc_draw(&comparison->sharing->random);
    double weight = (double)(1U << MAX(own_level, common_level));
    return count(comparison->sharing, MRC_VIEW_PRIVATE, own,
                 mrc_scale_up(own->between, own_level, bits), weight) |
           count(comparison->sharing, MRC_VIEW_SHARED, common,
                 mrc_scale_up(common->between, common_level, bits), weight);
}

static int compare(void *context, const struct mrc_line_run *runs, const struct mrc_line_reuse *own,
                   size_t run_count)
{
    const struct comparison *comparison = context;
    struct mrc_line_run shifted[MRC_USES_AT_ONCE];
    struct mrc_line_reuse common[MRC_USES_AT_ONCE];
    shifted[0].first_time = 0; /* GCC cannot tell that there is at least one */
    for (size_t at = 0; at < run_count; at++)
        shifted[at] = (struct mrc_line_run){runs[at].first_time + comparison->time_shift,
                                            {common_line(comparison, runs[at].last.line),
                                             runs[at].last.time + comparison->time_shift, 0}};
    int status = mrc_line_stack_use(comparison->common, shifted, run_count, common);
    for (size_t at = 0; !status && at < run_count; at++)
        status = note_difference(comparison, &own[at], &common[at]);
    return status;
}

int mrc_sharing_add(struct mrc_sharing *sharing, struct mrc_common_stack *common,
                    struct mrc_address_space *space, struct mrc_stratum *whole_run,
                    const struct mrc_visits *visits)
{
    if (!common->clock)
        mrc_line_stack_restart(&common->stack, visits->hash, tier_at(WHOLE_RUN_TIER).level);
    struct comparison comparison = {
        sharing, &common->stack,    &whole_run->stack, common->clock - whole_run->clock,
        space,   visits->line_shift};
    common->clock += visits->accesses;
    return mrc_stratum_add(whole_run, visits, &(struct mrc_visit_observer){compare, &comparison});
}

static double count_in(const struct mrc_histogram *histogram, size_t bin)
{
    return bin < histogram->bin_count ? histogram->bins[bin].count : 0;
}

/* Moves counts from where `views` had them in private to where they are when shared. The two are
 * different samples, so a bin may come out below zero: the next smaller ones then make up for it.
 */
static int move_counts(struct mrc_histogram *into, const struct mrc_histogram *own,
                       const struct mrc_histogram views[2], uint64_t least_value)
{
    const struct mrc_histogram *from = &views[MRC_VIEW_PRIVATE], *to = &views[MRC_VIEW_SHARED];
    double total = mrc_histogram_total(own), above = own->infinite - from->infinite + to->infinite;
    double placed = fmin(fmax(above, 0), total);
    *into = (struct mrc_histogram){.k = own->k, .infinite = placed};
    for (size_t bin = MAX(own->bin_count, MAX(from->bin_count, to->bin_count));
         bin-- > least_value;) {
        above += count_in(own, bin) - count_in(from, bin) + count_in(to, bin);
        double count = (bin == least_value ? total : fmin(above, total)) - placed;
        uint64_t middle = (mrc_bin_min(own->k, bin) + mrc_bin_min(own->k, bin + 1) - 1) / 2;
        if (count > 1e-9 * total && mrc_histogram_add(into, middle, count))
            return -1;
        placed += count > 1e-9 * total ? count : 0;
    }
    return 0;
}

/* The private view's error stays. To it come those of the moved counts, which are taken to be as
 * large as for scattered lines: in their number, and in the distances at which they land. */
static void add_band(struct mrc_curve *curve, const struct mrc_curve *own, double step)
{
    for (struct mrc_point *point = curve->points; point < curve->points + curve->count; point++) {
        struct mrc_point alone = mrc_curve_point_at(own, point->lines);
        double doubt = fmin(1, 2 * sqrt(step / point->lines)), moved = point->ratio - alone.ratio;
        double least = moved - doubt * fabs(moved), most = moved + doubt * fabs(moved);
        for (int side = -1; side <= 1; side += 2) {
            double lines = fmax(1, point->lines * (1 + side * doubt));
            double there =
                mrc_curve_point_at(curve, lines).ratio - mrc_curve_point_at(own, lines).ratio;
            least = fmin(least, there);
            most = fmax(most, there);
        }
        point->low = fmax(0, alone.low + least);
        point->high = fmin(1, alone.high + most);
        point->variance = alone.variance;
        point->unreached = alone.unreached;
    }
}

int mrc_sharing_twin(const struct mrc_sharing *sharing, const struct mrc_common_stack *common,
                     const struct mrc_segment *own, struct mrc_segment *twin)
{
    double step = ldexp(1, (int)common->stack.level);
    *twin = (struct mrc_segment){.start_ns = own->start_ns,
                                 .end_ns = own->end_ns,
                                 .view = MRC_VIEW_SHARED,
                                 .process = own->process,
                                 .marker = own->marker,
                                 .accesses = own->accesses,
                                 .observed = own->observed,
                                 .data_lines =
                                     fmax(own->data_lines, step * (double)common->stack.count)};
    if (move_counts(&twin->intervals, &own->intervals, sharing->intervals, 1) ||
        move_counts(&twin->distances, &own->distances, sharing->distances, 0) ||
        mrc_make_curves(twin))
        return -1;
    add_band(&twin->curves[MRC_MODEL_DISTANCE], &own->curves[MRC_MODEL_DISTANCE], step);
    return 0;
}

void mrc_sharing_clear(struct mrc_sharing *sharing)
{
    for (int view = 0; view < 2; view++) {
        mrc_histogram_free(&sharing->intervals[view]);
        mrc_histogram_free(&sharing->distances[view]);
    }
}

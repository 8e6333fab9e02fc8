#include "analysis/models/hierarchy.h"

#include <math.h>

#include "analysis/models/associativity.h"
#include "analysis/models/measured.h"
#include "analysis/models/object_sizes.h"
#include "analysis/models/program.h"

/* A TLB is indexed by the virtual address, and so in effect is a cache whose ways are no larger
 * than a page. In a larger cache, where a page lands is up to the kernel. Keys have no order. */
static enum mrc_placement natural_placement(double sets, uint32_t line_bytes)
{
    bool virtual_index = line_bytes >= MRC_PAGE_BYTES || sets * line_bytes <= MRC_PAGE_BYTES;
    return virtual_index && line_bytes > 1 ? MRC_PLACEMENT_CONTIGUOUS : MRC_PLACEMENT_RANDOM;
}

/* How contiguity changes the miss ratio. Each segment has its own data in use: those of a loop
 * must not be pooled with those of the next phase. */
static int contiguity_effect(double *effect, const struct mrc_chosen_run *run, double sets,
                             unsigned ways)
{
    double misses = 0, accesses = 0;
    for (size_t at = 0; at < run->profile->segment_count; at++) {
        const struct mrc_segment *segment = &run->profile->segments[at];
        const struct mrc_curve *curve = &segment->curves[run->model];
        if (!curve->count || !mrc_selected(run->selection, segment))
            continue;
        struct mrc_footprint footprint = {0};
        if (mrc_footprint_extend(&footprint, curve, run->summary->accesses, segment->data_lines, 1))
            return -1;
        misses += segment->accesses * (mrc_set_associative(curve, &footprint, sets, ways).ratio -
                                       mrc_set_associative(curve, NULL, sets, ways).ratio);
        accesses += segment->accesses;
        mrc_footprint_free(&footprint);
    }
    *effect = accesses > 0 ? misses / accesses : 0;
    return 0;
}

static double within(double value, double most)
{
    return fmin(fmax(value, 0), most);
}

int mrc_evaluate_levels(struct mrc_level *levels, size_t count, const struct mrc_chosen_run *run)
{
    const struct mrc_curve *curve = &run->summary->curves[run->model];
    struct mrc_point reaching = {.ratio = 1, .low = 1, .high = 1};
    for (struct mrc_level *level = levels; level < levels + count; level++) {
        /* An object with a size of its own belongs to no set. */
        level->ways = mrc_object_lines(run->profile) > 1 ? 0 : level->ways;
        double sets = level->ways ? level->lines / level->ways : 1, effect = 0;
        if (level->placement == MRC_PLACEMENT_AUTO && mrc_has_real_sets(run, sets, level->ways))
            level->placement = MRC_PLACEMENT_MEASURED;
        if (level->placement == MRC_PLACEMENT_AUTO)
            level->placement = natural_placement(sets, run->profile->line_bytes);
        level->global = mrc_summary_point_at(run->summary, run->model, level->lines);
        level->fully_associative = level->global.ratio;
        if (level->placement == MRC_PLACEMENT_MEASURED)
            mrc_add_real_sets(&level->global, run, level->ways);
        else if (sets > 1)
            level->global = mrc_set_associative(curve, NULL, sets, level->ways);
        if (sets > 1 && level->placement == MRC_PLACEMENT_CONTIGUOUS &&
            contiguity_effect(&effect, run, sets, level->ways))
            return -1;
        level->global.ratio = within(level->global.ratio + effect, reaching.ratio);
        level->global.low = within(level->global.low + effect, reaching.low);
        level->global.high = within(level->global.high + effect, reaching.high);
        level->local = reaching.ratio > 0 ? level->global.ratio / reaching.ratio : 0;
        level->moved_is_measured = true;
        level->moved_lines =
            level->global.ratio * run->summary->accesses *
            mrc_missed_object_lines(run->profile, level->lines, &level->moved_is_measured);
        reaching = level->global;
    }
    return 0;
}

void mrc_evaluate_tlbs(struct mrc_level *levels, size_t count, const struct mrc_chosen_run *run)
{
    double reaching = 1;
    for (struct mrc_level *level = levels; level < levels + count; level++) {
        *level = (struct mrc_level){.lines = level->lines,
                                    .placement = MRC_PLACEMENT_MEASURED,
                                    .global = mrc_page_point(run, level->lines),
                                    .moved_is_measured = true};
        level->global.ratio = level->fully_associative = within(level->global.ratio, reaching);
        level->global.low = within(level->global.low, level->global.ratio);
        level->local = reaching > 0 ? level->global.ratio / reaching : 0;
        reaching = level->global.ratio;
    }
}

double mrc_smallest_cache(const struct mrc_curve *curve, double target)
{
    struct mrc_point from = {.ratio = 1};
    for (size_t at = 0; at < curve->count; from = curve->points[at++]) {
        const struct mrc_point *to = &curve->points[at];
        if (to->ratio > target)
            continue;
        double along = from.ratio > target ? (from.ratio - target) / (from.ratio - to->ratio) : 0;
        return fmax(1, ceil(from.lines + along * (to->lines - from.lines) - 1e-9));
    }
    return INFINITY;
}

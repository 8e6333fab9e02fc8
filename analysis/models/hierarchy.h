/* What a curve means for real caches and TLBs. */
#ifndef ANALYSIS_MODELS_HIERARCHY_H
#define ANALYSIS_MODELS_HIERARCHY_H

#include "analysis/profile/summary.h"

enum { MRC_PAGE_BYTES = 4096 };

enum mrc_placement {
    /* Measured where it was, else contiguous where the virtual address chooses the set, and random
     * elsewhere. */
    MRC_PLACEMENT_AUTO,
    MRC_PLACEMENT_RANDOM,     /* Smith's formula */
    MRC_PLACEMENT_CONTIGUOUS, /* the data in use fill the sets evenly */
    MRC_PLACEMENT_MEASURED    /* the real sets, from excerpts; only what AUTO may become */
};

struct mrc_level {
    double lines;
    unsigned ways; /* 0: fully associative */
    enum mrc_placement placement;

    struct mrc_point global; /* misses per access of the program */
    double local;            /* misses per access that reaches this level */
    double fully_associative;
    double moved_lines;     /* by all its misses */
    bool moved_is_measured; /* or the size of the objects that miss is estimated */
};

struct mrc_chosen_run {
    const struct mrc_profile *profile;
    const struct mrc_selection *selection;
    const struct mrc_segment *summary;
    enum mrc_model model;
};

/* Fills in the results of levels given from the processor outwards, and resolves their placement.
 * Each level is taken to include the ones before it. Gives -1 when memory runs out. */
int mrc_evaluate_levels(struct mrc_level *levels, size_t count, const struct mrc_chosen_run *run);

/* Likewise for TLBs, whose `lines` are entries, from the excerpts of a profile of lines. They are
 * taken to be fully associative. */
void mrc_evaluate_tlbs(struct mrc_level *levels, size_t count, const struct mrc_chosen_run *run);

/* The fewest lines whose miss ratio is at most `target`; infinite if no cache reaches it. */
double mrc_smallest_cache(const struct mrc_curve *curve, double target);

#endif

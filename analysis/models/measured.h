/* What a run's excerpts say about real sets and about pages. */
#ifndef ANALYSIS_MODELS_MEASURED_H
#define ANALYSIS_MODELS_MEASURED_H

#include "analysis/models/hierarchy.h"

enum { MRC_FEWEST_EXCERPTS = 3, MRC_FEWEST_TLB_ENTRIES = 32 };

/* Whether the selection has enough excerpts for the functions below. */
bool mrc_has_excerpts(const struct mrc_chosen_run *run);
/* Whether a cache of this shape was measured: by them, or throughout the run. */
bool mrc_has_real_sets(const struct mrc_chosen_run *run, double sets, unsigned ways);
/* Adds to a fully associative cache's miss ratio what its real sets change. */
void mrc_add_real_sets(struct mrc_point *point, const struct mrc_chosen_run *run, unsigned ways);
/* The miss ratio of a fully associative TLB with so many entries for 4 KiB pages. */
struct mrc_point mrc_page_point(const struct mrc_chosen_run *run, double entries);

#endif

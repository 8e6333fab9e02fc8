/* What the what-if models need to know of one profiled program. */
#ifndef ANALYSIS_MODELS_PROGRAM_H
#define ANALYSIS_MODELS_PROGRAM_H

#include "analysis/profile/summary.h"

struct mrc_program {
    struct mrc_curve curve;
    struct mrc_footprint footprint; /* up to the length of the run */
    /* The reuse interval that goes with each reuse distance: those of equal rank are paired. */
    struct mrc_footprint reuse_windows;
    double accesses, data_lines;
    double rate; /* accesses per second, or any unit common to all programs; 0 when unknown */
    double object_lines; /* what a miss loads: 1 line, unless objects have sizes */
    uint32_t line_bytes;
    bool counts_keys, holds_instructions;
    enum mrc_model model;
    bool sampled;
};

/* Reads the whole run, in the shared view if the profile has one, since threads meet in a cache.
 * `model` MRC_MODELS takes measured distances where there are any. */
int mrc_program_from_profile(struct mrc_program *program, const struct mrc_profile *profile,
                             enum mrc_model model, struct mrc_error *error);
void mrc_program_free(struct mrc_program *program);

/* Continues a footprint, which may be absent, to windows of `length` accesses: each miss adds a
 * line (HOTL) or an object, up to `data_lines` unless that is 0. Gives -1 when memory runs out. */
int mrc_footprint_extend(struct mrc_footprint *footprint, const struct mrc_curve *curve,
                         double length, double data_lines, double object_lines);

#endif

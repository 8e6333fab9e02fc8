/* A profile made from an evaluated loop nest. */
#ifndef ANALYSIS_LOOPS_PREDICTION_H
#define ANALYSIS_LOOPS_PREDICTION_H

#include "analysis/loops/distribution.h"
#include "analysis/profile/profile.h"

/* The miss ratio at one size. `distribution` may be NULL where the evaluation alone decides it. */
struct mrc_point loop_point_at(const struct loop_evaluation *evaluation,
                               const struct loop_distribution *distribution, double lines);

/* `title` names the kernel and its sizes. */
struct mrc_profile *loop_profile(const struct loop_evaluation *evaluation,
                                 const struct loop_distribution *distribution, const char *title,
                                 struct mrc_error *error);

#endif

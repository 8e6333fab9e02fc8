/* A profile made from an evaluated loop nest. */
#ifndef ANALYSIS_LOOPS_PREDICTION_H
#define ANALYSIS_LOOPS_PREDICTION_H

#include "analysis/loops/forecast.h"
#include "analysis/profile/profile.h"

/* `title` names the kernel and its sizes. */
struct mrc_profile *loop_profile(const struct loop_forecast *forecast, const char *title,
                                 struct mrc_error *error);

#endif

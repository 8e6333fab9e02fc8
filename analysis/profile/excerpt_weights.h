/* Scales excerpts up to the run that they were taken from. */
#ifndef ANALYSIS_PROFILE_EXCERPT_WEIGHTS_H
#define ANALYSIS_PROFILE_EXCERPT_WEIGHTS_H

#include "analysis/profile/excerpt.h"
#include "analysis/profile/summary.h"

/* Gives each of the profile's excerpts the factor that turns its counts into the selection's, which
 * is 0 if it lies outside. A turn stands only for itself. Returns how many others
 * lie inside. Excerpts describe the private view. */
size_t mrc_weigh_excerpts(const struct mrc_profile *profile, const struct mrc_selection *selection,
                          double weights[MRC_MAX_EXCERPTS]);

#endif

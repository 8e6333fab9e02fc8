/* Chooses the samples for blame: a few from each octave of reuse distance, so that rare misses are
 * not lost among the hits. */
#ifndef ANALYSIS_ESTIMATOR_PICKS_H
#define ANALYSIS_ESTIMATOR_PICKS_H

#include "analysis/core/reuse_sample.h"
#include "analysis/estimator/curve.h"

enum { MRC_PICKS_PER_OCTAVE = 32, MRC_OCTAVES = MRC_SIZES / MRC_OCTAVE + 1 };
enum { MRC_MOST_PICKS = MRC_OCTAVES * (MRC_PICKS_PER_OCTAVE + 2) };

/* Returns their number. A first touch gets a distance drawn from its stratum's survival. */
size_t mrc_pick_samples(const struct mrc_burst *burst, struct mrc_population *population,
                        const struct mrc_reading *reading, struct mrc_reuse_sample *picks);

#endif

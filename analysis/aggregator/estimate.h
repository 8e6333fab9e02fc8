/* From a burst's evidence to a curve.
 *
 * A first touch is a censored observation: its reuse distance is at least the burst's footprint so
 * far. How much further it reaches follows from the chance of being reused at each larger size, as
 * in the Kaplan-Meier estimator. The burst's own reuses give that chance where it has them, longer
 * bursts of similar code give it next, and past those only the program's resident size is known. */
#ifndef ANALYSIS_AGGREGATOR_ESTIMATE_H
#define ANALYSIS_AGGREGATOR_ESTIMATE_H

#include "analysis/aggregator/donors.h"

/* Fills the MRC_POINTS points from one line up. Their `low` and `high` cover only what was not
 * measured, and they have no variance. */
void mrc_estimate_curve(const struct mrc_burst *burst, enum mrc_model model,
                        const struct mrc_donors *donors, struct mrc_point *points);

#endif

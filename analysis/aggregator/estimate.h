/* From a burst's evidence to a curve.
 *
 * A first touch is a censored observation: its reuse distance is at least the burst's footprint so
 * far. How much further it reaches follows from the chance of being reused at each larger size, as
 * in the Kaplan-Meier estimator. The burst's own reuses give that chance where it has them, longer
 * bursts of similar code give it next, and past those only the program's resident size is known. */
#ifndef ANALYSIS_AGGREGATOR_ESTIMATE_H
#define ANALYSIS_AGGREGATOR_ESTIMATE_H

#include "analysis/aggregator/evidence.h"
#include "analysis/profile/profile.h"

struct mrc_burst {
    struct mrc_evidence *evidence[MRC_MODELS]; /* that of the distance model only on request */
    uint64_t time_ns;
    double accesses; /* those that it stands for */
    double cpu_s;
    double resident_lines; /* no reuse distance should exceed this... */
    double faulted_lines;  /* ...and none can exceed the larger of the two */
    double cold_lines;     /* first used in the time that it stands for */
    unsigned references;
    struct mrc_burst *next;
};

void mrc_burst_release(struct mrc_burst *burst);
/* The share of their first touches that came from the same code. */
double mrc_common_code(const struct mrc_burst *a, const struct mrc_burst *b);

enum { MRC_MOST_DONORS = 48 };

struct mrc_pool {
    float at_risk[MRC_SIZES], reused[MRC_SIZES];
};

/* The long bursts of one address space. All zeros is none. */
struct mrc_donors {
    struct mrc_burst *bursts[MRC_MOST_DONORS];
    size_t count;
    /* Recent bursts of any length through spread-out code, which are all somewhat alike. */
    struct mrc_pool sprawl;
};

void mrc_donors_add(struct mrc_donors *donors, struct mrc_burst *burst);
/* Takes note of any burst, without keeping it. */
void mrc_donors_observe(struct mrc_donors *donors, const struct mrc_burst *burst);
void mrc_donors_free(struct mrc_donors *donors);
/* Whether much of a burst's curve hangs on a tail that no similar donor has measured. */
bool mrc_lacks_donor(const struct mrc_donors *donors, const struct mrc_burst *burst);

/* Fills the MRC_POINTS points from one line up. Their `low` and `high` cover only what was not
 * measured, and they have no variance. */
void mrc_estimate_curve(const struct mrc_burst *burst, enum mrc_model model,
                        const struct mrc_donors *donors, struct mrc_point *points);

#endif

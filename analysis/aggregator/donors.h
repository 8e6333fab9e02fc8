/* A short burst borrows what it could not reach from long ones that are like it: its donors. */
#ifndef ANALYSIS_AGGREGATOR_DONORS_H
#define ANALYSIS_AGGREGATOR_DONORS_H

#include "analysis/aggregator/evidence.h"
#include "analysis/profile/profile.h"

struct mrc_burst {
    struct mrc_evidence *evidence[MRC_MODELS]; /* that of the distance model only on request */
    uint64_t time_ns;
    double accesses; /* those that it stands for */
    double cpu_s;
    double resident_lines;  /* no reuse distance should exceed this... */
    double faulted_lines;   /* ...and none can exceed the larger of the two */
    double cold_lines;      /* first used in the time that it stands for */
    double sure_cold_lines; /* those of them that cannot be code */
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

/* The donors that matter to one burst. */
struct mrc_loan {
    size_t count;
    const struct mrc_evidence *evidence[MRC_MOST_DONORS];
    float relevance[MRC_MOST_DONORS];
    const struct mrc_pool *sprawl;
    float sprawl_relevance;
};

void mrc_loan_begin(struct mrc_loan *loan, const struct mrc_donors *donors,
                    const struct mrc_burst *burst, enum mrc_model model);
/* Pools their samples for the sizes from `first` up to `end`. `ratio` is the burst's at `first`. */
void mrc_loan_pool(const struct mrc_loan *loan, size_t first, size_t end, float ratio,
                   struct mrc_pool *pool);

#endif

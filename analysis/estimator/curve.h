/* Step 5: a burst's curve, from its own reuses and from what becomes of its first touches. */
#ifndef ANALYSIS_ESTIMATOR_CURVE_H
#define ANALYSIS_ESTIMATOR_CURVE_H

#include "analysis/estimator/survival.h"

enum { MRC_CODE_BUCKETS = 64 };

/* What a burst stands for. */
struct mrc_weight {
    double accesses, cpu_s;
    double cold_lines;      /* that became resident in that time, and so were first used */
    double sure_cold_lines; /* those of them that cannot be code */
    double resident_lines;  /* no reuse distance should exceed this... */
    double faulted_lines;   /* ...and none can exceed the larger of the two */
};

/* First touches of one stratum and part that are known to reach one size. */
struct mrc_censored {
    float weight;
    uint8_t stratum, size, from, to;
};

/* What is kept of a burst, so that its curve can be drawn again when later ones have told more. */
struct mrc_burst {
    struct mrc_weight weight;
    uint64_t time_ns;
    double observed, footprint;
    struct mrc_period *period;
    uint8_t code[MRC_CODE_BUCKETS];      /* which code it ran; adds up to about 255 */
    float per_access[MRC_SIZES];         /* one over the accesses that count towards each size */
    float reuses[MRC_MODELS][MRC_SIZES]; /* by size */
    size_t length_count, censored_count;
    float *longer; /* by length: the share of accesses with a longer interval */
    unsigned references;
    struct mrc_burst *next;
    struct mrc_censored censored[]; /* in order of stratum */
};

/* Takes over the reference to `period`. NULL when memory runs out. */
struct mrc_burst *mrc_burst_new(const struct mrc_reading *reading, struct mrc_period *period);
void mrc_burst_release(struct mrc_burst *burst);
/* The share of their accesses that came from the same code. */
double mrc_common_code(const struct mrc_burst *a, const struct mrc_burst *b);

/* Fills MRC_POINTS points. A ratio may exceed 1 by chance, and is left so for averaging. */
void mrc_burst_curve(const struct mrc_burst *burst, struct mrc_population *population,
                     enum mrc_model model, struct mrc_point *points);

#endif

/* Cache sizes off the bin boundaries of a distance histogram, at which a curve is to be exact. */
#ifndef ANALYSIS_TRACE_EXACT_SIZES_H
#define ANALYSIS_TRACE_EXACT_SIZES_H

#include <stdbool.h>

#include "analysis/core/curve.h"

struct mrc_exact_size {
    uint64_t lines;
    double misses_in_bin; /* the later bins hold the rest */
};

struct mrc_exact_sizes {
    unsigned k;
    size_t count;
    struct mrc_exact_size *sizes; /* in increasing order */
    uint64_t bins_with_sizes[64]; /* a bit for each bin, modulo their number */
};

/* Functions that return int give -1 when memory runs out. */
int mrc_exact_sizes_init(struct mrc_exact_sizes *exact, unsigned k, const uint64_t *sizes,
                         size_t count);
void mrc_exact_sizes_free(struct mrc_exact_sizes *exact);

/* If not, counting a value of this bin changes nothing. */
static inline bool mrc_exact_sizes_in_bin(const struct mrc_exact_sizes *exact, size_t bin)
{
    return exact->bins_with_sizes[bin / 64 % 64] >> bin % 64 & 1;
}

/* `between` is the reuse distance minus one, as in the histogram. */
void mrc_exact_sizes_count(struct mrc_exact_sizes *exact, uint64_t between, double weight);
/* Makes the curve of `distances`, with a point at each size too, and starts counting afresh. Its
 * points go on to at least `reach` lines. */
int mrc_exact_sizes_curve(struct mrc_exact_sizes *exact, const struct mrc_histogram *distances,
                          uint64_t reach, struct mrc_curve *curve);

#endif

/* k-sublog histograms (RTL 2.3.1): exact below 2^(k+1), then 2^k bins per power of two. */
#ifndef ANALYSIS_CORE_HISTOGRAM_H
#define ANALYSIS_CORE_HISTOGRAM_H

#include <stddef.h>
#include <stdint.h>

enum { MRC_SAMPLED_K = 3, MRC_EXACT_K = 8 };

struct mrc_bin {
    double count; /* a weight when sampled */
    double sum;   /* of the values, each times its weight */
};

/* All zeros but for `k` is an empty histogram. Bins grow on demand. */
struct mrc_histogram {
    unsigned k;
    size_t bin_count;
    struct mrc_bin *bins;
    double infinite; /* first accesses */
};

static inline size_t mrc_bin_of(unsigned k, uint64_t value)
{
    unsigned shift = 63 - (unsigned)__builtin_clzll(value | (uint64_t)1 << k) - k;
    return ((size_t)shift << k) + (size_t)(value >> shift);
}

/* The smallest value of a bin. */
static inline uint64_t mrc_bin_min(unsigned k, size_t bin)
{
    size_t shift = bin >> k ? (bin >> k) - 1 : 0;
    return (uint64_t)(bin - (shift << k)) << shift;
}

/* Functions that return int give -1 when memory runs out. */
int mrc_histogram_add(struct mrc_histogram *histogram, uint64_t value, double weight);
/* Adds `from` times `scale`. Where the two differ in k, `into` takes the smaller; an `into`
 * of all zeros takes that of `from`. */
int mrc_histogram_merge(struct mrc_histogram *into, const struct mrc_histogram *from, double scale);
/* The weight of all values, the infinite ones included. */
double mrc_histogram_total(const struct mrc_histogram *histogram);
/* The weight of the values above `value`, the infinite ones included. Exact when value + 1 begins
 * a bin; otherwise the bin is split as its mean suggests. */
double mrc_histogram_above(const struct mrc_histogram *histogram, double value);
/* The number of bins up to the last that holds anything. */
size_t mrc_histogram_used(const struct mrc_histogram *histogram);
void mrc_histogram_free(struct mrc_histogram *histogram);

/* mrc_histogram_above for many values: asked in falling order, they take one pass over the bins.
 * Start with all zeros but for `histogram`. */
struct mrc_histogram_tail {
    const struct mrc_histogram *histogram;
    size_t bins_passed;
    double weight;
};

double mrc_histogram_tail_above(struct mrc_histogram_tail *tail, double value);

#endif

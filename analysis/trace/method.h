/* The ways to turn a stream of accesses into a segment, behind one interface. */
#ifndef ANALYSIS_TRACE_METHOD_H
#define ANALYSIS_TRACE_METHOD_H

#include "analysis/profile/profile.h"
#include "analysis/trace/scale_tree.h"

enum { MRC_FEWEST_SAMPLE_KEYS = 64 };

/* All zeros asks for the exact curve of keys. Precision does not combine with what follows it. */
struct mrc_method_options {
    unsigned line_shift;
    const uint64_t *sizes; /* in lines, or bytes if `weighted`; the curve gets a point at each */
    size_t size_count;
    struct mrc_precision precision;
    bool weighted;      /* objects have sizes, and the cache is measured in bytes */
    double sample_rate; /* the share of keys to follow; 0 for all */
    size_t most_keys;   /* lower the rate so as to follow no more; 0 for no limit */
    uint64_t seed;
};

/* Functions that return int give -1 when memory runs out. */
struct mrc_method {
    /* `sizes` is used only if weighted. */
    int (*add)(struct mrc_method *method, const uint64_t *values, const uint64_t *sizes,
               size_t count);
    /* Fills a zeroed segment with the accesses since the last cut, of which there must be some.
     * The cache stays warm. The caller frees the segment, even on failure. */
    int (*cut)(struct mrc_method *method, struct mrc_segment *segment);
    void (*free)(struct mrc_method *method);
    double sample_rate; /* at present */
    /* If weighted, of the last cut: the bytes that it asked for, and the share of them that miss.
     */
    double requested_bytes;
    struct mrc_curve byte_curve;
};

/* NULL when memory runs out. */
struct mrc_method *mrc_method_exact(const struct mrc_method_options *options);
struct mrc_method *mrc_method_approximate(const struct mrc_method_options *options);
struct mrc_method *mrc_method_sampled(const struct mrc_method_options *options); /* or weighted */

#endif

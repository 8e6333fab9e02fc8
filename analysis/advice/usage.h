/* How each instruction or object uses the first-level cache. */
#ifndef ANALYSIS_ADVICE_USAGE_H
#define ANALYSIS_ADVICE_USAGE_H

#include "analysis/advice/evidence.h"

struct mrc_usage {
    const struct mrc_instruction *instruction; /* of an object, the one that fetches most */
    int64_t stride;                            /* of that instruction; 0 unless it keeps to one */
    double counts[MRC_SITE_COUNTS];
};

/* The most fetches first; the caller frees them. NULL when memory runs out. */
struct mrc_usage *mrc_usage_list(const struct mrc_evidence *evidence, bool by_object,
                                 size_t *count);
/* "sequential", "strided" or "irregular": the commonest among its fetches. NULL if it has none. */
const char *mrc_pattern_name(const double counts[MRC_SITE_COUNTS]);

#endif

/* Says why a run misses, and what to change. docs/advice.md describes each kind of finding. */
#ifndef ANALYSIS_ADVICE_ADVICE_H
#define ANALYSIS_ADVICE_ADVICE_H

#include "analysis/advice/evidence.h"

enum mrc_finding_kind {
    MRC_FINDING_LINE_USE,
    MRC_FINDING_LOOP_ORDER,
    MRC_FINDING_BLOCKING,
    MRC_FINDING_FUSION,
    MRC_FINDING_CONFLICT,
    MRC_FINDING_FALSE_SHARING,
    MRC_FINDING_TRUE_SHARING,
    MRC_FINDING_IRREGULAR,
    MRC_FINDING_TLB,
    MRC_FINDING_KINDS
};

enum { MRC_MAX_FINDINGS = 8, MRC_SENTENCE_BYTES = 640 };

struct mrc_finding {
    enum mrc_finding_kind kind;
    mrc_id frame, object; /* either may be 0 */
    uint64_t cache_bytes; /* for a TLB, the memory that it covers */
    double misses;        /* of this place, in that cache */
    double saved_share;   /* of the run's misses in that cache */
    /* They quote the program's names, so they are to be escaped like those. */
    char evidence[MRC_SENTENCE_BYTES], remedy[MRC_SENTENCE_BYTES];
    const struct mrc_contention *contention; /* of sharing: the profile's row that it describes */
};

struct mrc_advice {
    size_t count;
    struct mrc_finding findings[MRC_MAX_FINDINGS]; /* the most valuable first */
    const char *lack; /* a sentence, if the profile lacks what advice needs; else NULL */
};

/* With `cache_bytes` 0, it judges by the recording machine's caches. -1 when memory runs out. */
int mrc_advise(struct mrc_advice *advice, const struct mrc_chosen_run *run, uint64_t cache_bytes);
int mrc_advise_from(struct mrc_advice *advice, const struct mrc_evidence *evidence,
                    uint64_t cache_bytes);
/* As in the JSON output: "line-use" and so on. */
const char *mrc_finding_kind_name(enum mrc_finding_kind kind);

#endif

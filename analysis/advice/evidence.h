/* What a run's excerpts and blame together tell of each instruction. */
#ifndef ANALYSIS_ADVICE_EVIDENCE_H
#define ANALYSIS_ADVICE_EVIDENCE_H

#include "analysis/models/hierarchy.h"
#include "analysis/profile/excerpt.h"

/* One memory operand of one instruction, on one object. Counts are estimates for the whole run. */
struct mrc_instruction {
    const char *module;
    uint64_t code;
    mrc_id object;
    uint32_t writes;

    mrc_id frame;
    uint32_t width;
    uint64_t loop;
    double counts[MRC_SITE_COUNTS];
    struct mrc_blame blame;   /* its part of the misses of its source line */
    double sure_conflicts;    /* its conflict misses that a cache with a way less could avoid too */
    double small_page_misses; /* those of its page misses that were not in huge pages */

    size_t sightings;
    uint64_t seen_in[MRC_MAX_EXCERPTS / 64]; /* a bit for each excerpt */
    uint64_t first_ns, last_ns;
    const struct mrc_site *latest;
    size_t latest_excerpt;

    /* The rest is of one process, since addresses differ between them. */
    mrc_id process;
    int64_t stride;      /* the usual one, or 0 */
    double stride_share; /* of its accesses, those in excerpts where it had that stride */
    int64_t jump;        /* at a break of the stride, as in mrc_site */
    uint32_t run;
    uint64_t element;   /* divides the distance of any two of its addresses; 0 if unknown */
    uint64_t low, high; /* addresses, in one region; `high` is 0 if no excerpt kept to one */
    /* Summed over the excerpts that it was in: the accesses of all code and its own, the bytes
     * between its lowest and highest address, and the breaks of its stride. */
    double watched, watched_steps, covered, watched_breaks;
};

enum { MRC_HEAVY_INSTRUCTIONS = 512 };

struct mrc_evidence {
    const struct mrc_profile *profile;
    const struct mrc_curve *curve;
    double accesses;
    size_t excerpt_count; /* that lie in the selection */
    double weights[MRC_MAX_EXCERPTS];
    unsigned ways;                  /* of the first-level cache that the counts are for */
    double counts[MRC_SITE_COUNTS]; /* of all code */
    double false_misses, true_misses;
    bool knows_huge_pages;
    size_t count;
    struct mrc_instruction *instructions; /* the heavy ones first, and those by their fetches */
};

/* NULL when memory runs out. It borrows from the run's profile and summary. */
struct mrc_evidence *mrc_evidence_gather(const struct mrc_chosen_run *run);
void mrc_evidence_free(struct mrc_evidence *evidence);

/* In a fully associative cache: of one instruction, or with NULL of the run. */
double mrc_evidence_misses(const struct mrc_evidence *evidence,
                           const struct mrc_instruction *instruction, double lines);

/* For the files of this folder: divides the summary's blame among the instructions. */
int mrc_evidence_add_blame(struct mrc_evidence *evidence, const struct mrc_segment *summary);

/* The greatest that divides both `divisor` and the distance of two addresses. */
uint64_t mrc_common_divisor(uint64_t divisor, uint64_t first, uint64_t second);

/* The share of each fetched line that is used, in the real cache and in the fully associative one.
 */
double mrc_line_use(const double counts[MRC_SITE_COUNTS]);
double mrc_full_line_use(const double counts[MRC_SITE_COUNTS]);
/* The share of the fetches that have MRC_COUNT_SEQUENTIAL, STRIDED or IRREGULAR as their pattern.
 */
double mrc_pattern_share(const double counts[MRC_SITE_COUNTS], enum mrc_site_count pattern);
/* The fetches of the real cache that a fully associative one would have been spared. */
double mrc_conflict_misses(const double counts[MRC_SITE_COUNTS]);

#endif

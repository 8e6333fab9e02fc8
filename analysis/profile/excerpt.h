/* What a profile keeps of an excerpt: a short stretch of one thread, of which every access was seen
 * with its width and direction, and run through model caches. docs/advice.md has the method.
 *
 * Excerpts are samples. They tell how each instruction behaves, and the segments tell how much it
 * matters. Counts are those of the excerpt itself. */
#ifndef ANALYSIS_PROFILE_EXCERPT_H
#define ANALYSIS_PROFILE_EXCERPT_H

#include "analysis/profile/profile.h"

enum {
    MRC_EXCERPT_SETS = MRC_REAL_SETS,
    MRC_EXCERPT_WAYS = MRC_REAL_WAYS,
    MRC_EXCERPT_LINE_BYTES = 64,
    MRC_PAGE_SIZES = 14, /* TLBs of 2^0 to 2^13 entries */
    MRC_TLB_SIZE = 11,   /* the one that instructions are judged by: a usual second level */
    MRC_SITE_OFFSETS = 8,
    MRC_MAX_EXCERPTS = 512,
};

/* Present if the recording asked for excerpts, even if it was too short to get any. */
#define MRC_EXCERPTS_FACT "excerpts"

/* Profiles hold these numbers, so add only at the end. */
enum mrc_site_count {
    MRC_COUNT_ACCESSES,
    /* In the first-level cache with its real sets. What becomes of a line counts for the
     * instruction that fetched it. */
    MRC_COUNT_FETCHES,
    MRC_COUNT_USED_BYTES,
    MRC_COUNT_WRITE_BACKS,
    /* In a fully associative cache of that size. The three patterns add up to its fetches. */
    MRC_COUNT_SEQUENTIAL,
    MRC_COUNT_STRIDED,
    MRC_COUNT_IRREGULAR,
    MRC_COUNT_FULLY_USED_BYTES,
    MRC_COUNT_PAGE_MISSES,
    MRC_SITE_COUNTS
};

/* One memory operand of one instruction. */
struct mrc_site {
    mrc_id frame;  /* without callers; its module holds the instruction */
    mrc_id object; /* that it used last */
    uint64_t code; /* the instruction's address in its module's file, as linked */
    uint64_t loop; /* likewise the lowest that ran between two turns of it; 0 if unknown */
    uint32_t width;
    bool writes;
    uint64_t low, high; /* addresses */
    uint64_t block;     /* the address of the heap block or variable that it used last, or 0 */
    uint32_t offset_count;
    uint64_t offsets[MRC_SITE_OFFSETS]; /* from `block`, of its last accesses there */
    /* Its usual step in bytes, or 0. At a break, such as the end of a row, it lands `jump` bytes
     * from where the step would have led. `run` is the steps between two breaks, or 0. */
    int64_t stride, jump;
    uint32_t breaks, run;
    float counts[MRC_SITE_COUNTS];
};

/* An instruction that missed because another thread had just used the line. */
struct mrc_contention {
    mrc_id frame, other_frame, object;
    uint64_t offset;             /* of the busiest such line, from the start of the object */
    uint64_t bytes, other_bytes; /* a bit for each byte of that line that each side used */
    float false_misses, true_misses;
};

struct mrc_excerpt {
    uint64_t time_ns; /* since the profile began */
    mrc_id process;
    uint32_t thread;
    bool is_turn;   /* chosen for the end of a long loop in it, and so no fair sample */
    uint32_t ways;  /* of the first-level cache that the sites' counts are for */
    float accesses; /* that were counted, after some that warmed the caches */
    float gap;      /* the thread's accesses since its last excerpt; 0 where bursts cannot tell */
    /* Of all sites, those that were not kept included. */
    float counts[MRC_SITE_COUNTS];
    /* The misses with 1, 2, ... ways in each real set, and those of fully associative caches of the
     * same sizes. */
    float set_misses[MRC_EXCERPT_WAYS], full_misses[MRC_EXCERPT_WAYS];
    /* Page misses for each access. Where a TLB is larger than `pages`, it never filled and has
     * none. Pages were first touched at the rate `new_pages` towards the end. */
    float page_ratios[MRC_PAGE_SIZES], new_pages;
    float lines, pages; /* the distinct ones that it met */
    float huge_share;   /* of its page misses, those in huge pages; negative if unknown */
    size_t site_count, contention_count;
    struct mrc_site *sites;
    struct mrc_contention *contentions;
};

/* Takes over what the excerpt points to, even on failure, and zeroes it. When the profile has
 * MRC_MAX_EXCERPTS, those that lie closest to the one before make room. */
int mrc_profile_add_excerpt(struct mrc_profile *profile, struct mrc_excerpt *excerpt);
/* Gives its frames and objects the ids that the two lists have in their places. Returns whether any
 * changed. */
bool mrc_excerpt_rename(struct mrc_excerpt *excerpt, const mrc_id *frames, const mrc_id *objects);
void mrc_excerpt_free(struct mrc_excerpt *excerpt);

static inline uint64_t mrc_last_address(const struct mrc_site *site)
{
    return site->block + site->offsets[0];
}

#endif

/* A rule recognises one fault in an instruction, and says what its remedy would save. */
#ifndef ANALYSIS_ADVICE_RULES_H
#define ANALYSIS_ADVICE_RULES_H

#include "analysis/advice/advice.h"
#include "analysis/advice/shapes.h"

/* Rough costs in cycles, common to processors of the last decade. They only rank findings and tell
 * which are worth a word; no figure that is shown comes from them. */
enum {
    ADVICE_ACCESS_CYCLES = 1,
    ADVICE_FIRST_LEVEL_CYCLES = 10, /* what a miss at each level adds */
    ADVICE_SECOND_LEVEL_CYCLES = 30,
    ADVICE_LAST_LEVEL_CYCLES = 150,
    ADVICE_PAGE_WALK_CYCLES = 30,
    ADVICE_TRANSFER_CYCLES = 70, /* of a line, from one core to another */
};

/* What the remedy must change as a whole. The instructions that share it make one finding. */
enum advice_scope { ADVICE_FUNCTION, ADVICE_OBJECT, ADVICE_MODULE };

enum advice_misses {
    ADVICE_CAPACITY,
    /* In the first level, these are not worth a change of the algorithm. */
    ADVICE_OUTER_CAPACITY,
    ADVICE_CONFLICTS,
    ADVICE_PAGES,
};

struct advice_rule {
    enum mrc_finding_kind kind;
    enum advice_scope scope;
    enum advice_misses misses;
    /* The misses that the remedy would save the instruction, in a cache of so many lines. */
    double (*saving)(const struct mrc_evidence *evidence, const struct mrc_instruction *instruction,
                     double lines);
    /* Writes the two sentences, from the instruction that saves most. */
    void (*describe)(struct mrc_finding *finding, const struct mrc_evidence *evidence,
                     const struct mrc_instruction *instruction);
};

extern const struct advice_rule ADVICE_SPLIT, ADVICE_REORDER, ADVICE_SWAP, ADVICE_TILE_TRANSPOSE,
    ADVICE_TILE_REPEATS, ADVICE_FUSE, ADVICE_PAD, ADVICE_SORT, ADVICE_HUGE_PAGES;

/* A finding, and the cycles that it would save. */
struct advice_candidate {
    struct mrc_finding finding;
    double cycles;
};

/* Writes at most `most` findings of false and true sharing. Returns how many, or -1. */
int advice_find_sharing(const struct mrc_evidence *evidence, double lines,
                        struct advice_candidate *candidates, size_t most);

/* Where a contended line begins, from the start of its object. It may begin before that. */
static inline long long advice_line_start(const struct mrc_contention *row)
{
    return (long long)(row->offset << 24) >> 24;
}

/* It reads the program's debug information, if a finding could use it. */
void advice_name_members(struct mrc_advice *advice, const struct mrc_profile *profile);

double advice_saved_by_reordering(const struct mrc_evidence *evidence,
                                  const struct mrc_instruction *instruction, double lines);
/* What one page miss of the instruction costs. */
double advice_page_walk_cycles(const struct mrc_instruction *instruction);
/* Whether it misses pages because it misses the caches, and not because its lines lie far apart. */
bool advice_fills_its_pages(const struct mrc_evidence *evidence,
                            const struct mrc_instruction *instruction);

static inline double advice_first_level_lines(const struct mrc_evidence *evidence)
{
    return evidence->ways * MRC_EXCERPT_SETS;
}

struct advice_place {
    char text[200];
};

/* "file.c:12 (function)", or as much of that as is known. */
struct advice_place advice_place_of(const struct mrc_profile *profile, mrc_id id);

#define ADVICE_SAY(sentence, ...) snprintf(sentence, MRC_SENTENCE_BYTES, __VA_ARGS__)

#endif

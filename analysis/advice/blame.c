/* Blame knows source lines, and excerpts know instructions. Each row of blame goes to those
 * instructions that match it most closely, in the proportion of their fetches. */
#include <math.h>

#include "analysis/advice/evidence.h"
#include "base/table.h"

enum match { LINE_AND_OBJECT, FUNCTION_AND_OBJECT, LINE, MATCHES };

/* A profile keeps each name once, so equal names have equal addresses. */
struct place {
    const char *module, *function, *file;
    uint32_t line, object;
    uint64_t match;

    double fetches;
    double misses[MRC_BLAME_SIZES];
};

static struct place place_of(const struct mrc_profile *profile, mrc_id id, mrc_id object,
                             enum match match)
{
    const struct mrc_frame *frame = &profile->frames[id - 1];
    bool by_line = match != FUNCTION_AND_OBJECT;
    return (struct place){frame->module,
                          profile->frames[mrc_profile_outer_frame(profile, id) - 1].function,
                          by_line ? frame->file : NULL,
                          by_line ? frame->line : 0,
                          match == LINE ? 0 : object,
                          .match = match};
}

/* One that never missed in an excerpt may still take a row that nothing else matches. */
static double claim_of(const struct mrc_instruction *instruction)
{
    const double *counts = instruction->counts;
    return counts[MRC_COUNT_SEQUENTIAL] + counts[MRC_COUNT_STRIDED] + counts[MRC_COUNT_IRREGULAR] +
           1e-6 * counts[MRC_COUNT_ACCESSES] + 1e-9;
}

static void add_row(const struct mrc_table *places, const struct mrc_profile *profile,
                    const struct mrc_blame *row)
{
    for (enum match match = 0; row->frame && match < MATCHES; match++) {
        /* A line that no excerpt met is other code than the lines that they did meet. */
        if (match == FUNCTION_AND_OBJECT && profile->frames[row->frame - 1].line) {
            struct place nameless = place_of(profile, row->frame, row->object, match);
            nameless.match = MATCHES;
            if (!mrc_table_find(places, &nameless))
                continue;
        }
        struct place key = place_of(profile, row->frame, row->object, match);
        uint32_t number = mrc_table_find(places, &key);
        for (int size = 0; number && size < MRC_BLAME_SIZES; size++)
            ((struct place *)places->entries)[number - 1].misses[size] += row->misses[size];
        if (number)
            return;
    }
}

static int add_claims(struct mrc_table *places, const struct mrc_profile *profile,
                      const struct mrc_instruction *instruction)
{
    for (enum match match = 0; match < MATCHES; match++) {
        struct place key = place_of(profile, instruction->frame, instruction->object, match);
        struct place *place = mrc_table_get(places, &key);
        if (!place)
            return -1;
        place->fetches += claim_of(instruction);
        key.match = MATCHES; /* marks a function with instructions whose lines are unknown */
        if (match == FUNCTION_AND_OBJECT && !profile->frames[instruction->frame - 1].line &&
            !mrc_table_get(places, &key))
            return -1;
    }
    return 0;
}

static void take_shares(const struct mrc_table *places, const struct mrc_profile *profile,
                        struct mrc_instruction *instruction, const double *scales)
{
    for (enum match match = 0; match < MATCHES; match++) {
        struct place key = place_of(profile, instruction->frame, instruction->object, match);
        const struct place *place =
            (const struct place *)places->entries + mrc_table_find(places, &key) - 1;
        for (int size = 0; size < MRC_BLAME_SIZES; size++)
            instruction->blame.misses[size] += (float)(place->misses[size] * scales[size] *
                                                       claim_of(instruction) / place->fetches);
    }
}

int mrc_evidence_add_blame(struct mrc_evidence *evidence, const struct mrc_segment *summary)
{
    struct mrc_table places = {.key_bytes = offsetof(struct place, fetches),
                               .entry_bytes = sizeof(struct place)};
    int status = 0;
    for (size_t at = 0; at < evidence->count && !status; at++)
        status = add_claims(&places, evidence->profile, &evidence->instructions[at]);
    double scales[MRC_BLAME_SIZES] = {0};
    for (size_t at = 0; at < summary->blame_count && !status; at++) {
        add_row(&places, evidence->profile, &summary->blame[at]);
        for (int size = 0; size < MRC_BLAME_SIZES; size++)
            scales[size] += summary->blame[at].misses[size];
    }
    for (int size = 0; size < MRC_BLAME_SIZES; size++)
        if (scales[size] > 0)
            scales[size] = mrc_evidence_misses(evidence, NULL, ldexp(1, size)) / scales[size];
    for (size_t at = 0; at < evidence->count && !status; at++)
        take_shares(&places, evidence->profile, &evidence->instructions[at], scales);
    mrc_table_free(&places);
    return status;
}

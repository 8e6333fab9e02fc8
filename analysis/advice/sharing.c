/* Lines that threads take from one another. */
#include <stdio.h>
#include <string.h>

#include "analysis/advice/rules.h"
#include "base/label.h"
#include "base/table.h"

/* The misses of one kind on one object. */
struct quarrel {
    uint32_t is_true;
    mrc_id object;

    double misses, lead_misses;
    size_t sightings, last_excerpt;
    const struct mrc_contention *lead;
};

/* A lock's own code is not the place to change, so any of the program's counts for more. */
static bool is_in_library(const struct mrc_profile *profile, mrc_id frame)
{
    const char *module = frame ? profile->frames[frame - 1].module : "/lib";
    return !strncmp(module, "/usr/lib", 8) || !strncmp(module, "/lib", 4);
}

static int add_row(struct mrc_table *quarrels, const struct mrc_evidence *evidence, size_t excerpt,
                   const struct mrc_contention *row, bool is_true)
{
    double misses = evidence->weights[excerpt] * (is_true ? row->true_misses : row->false_misses);
    if (!(misses > 0))
        return 0;
    struct quarrel *quarrel =
        mrc_table_get(quarrels, &(struct quarrel){is_true, .object = row->object});
    if (!quarrel)
        return -1;
    quarrel->sightings += !quarrel->sightings || quarrel->last_excerpt != excerpt;
    quarrel->last_excerpt = excerpt;
    quarrel->misses += misses;
    misses /= is_in_library(evidence->profile, row->frame) ? 16 : 1;
    if (misses > quarrel->lead_misses) {
        quarrel->lead = row;
        quarrel->lead_misses = misses;
    }
    return 0;
}

/* The first to the last of a line's bytes, counted from the start of their object. */
static struct label span_of(const struct mrc_contention *row, uint64_t bytes)
{
    struct label span;
    long long start = advice_line_start(row);
    snprintf(span.text, sizeof span.text, "%lld to %lld", start + __builtin_ctzll(bytes ?: 1),
             start + 63 - __builtin_clzll(bytes ?: 1));
    return span;
}

static void describe(struct mrc_finding *finding, const struct mrc_profile *profile,
                     const struct mrc_contention *row)
{
    bool is_true = finding->kind == MRC_FINDING_TRUE_SHARING;
    finding->contention = row;
    ADVICE_SAY(finding->evidence,
               "Threads take one line from each other for %s: this one uses bytes %s while another "
               "writes %s, at %s.",
               is_true ? "the same data" : "different data", span_of(row, row->bytes).text,
               span_of(row, row->other_bytes).text,
               advice_place_of(profile, row->other_frame).text);
    ADVICE_SAY(finding->remedy, "%s",
               is_true ? "Let each thread work on a copy of its own, and combine the copies seldom."
                       : "Separate them: give what each thread writes a 64-byte line of its own, "
                         "with _Alignas(64) or padding.");
}

int advice_find_sharing(const struct mrc_evidence *evidence, double lines,
                        struct advice_candidate *candidates, size_t most)
{
    const struct mrc_profile *profile = evidence->profile;
    struct mrc_table quarrels = {.key_bytes = offsetof(struct quarrel, misses),
                                 .entry_bytes = sizeof(struct quarrel)};
    int status = 0;
    for (size_t number = 0; number < profile->excerpt_count; number++)
        for (size_t at = 0; at < profile->excerpts[number].contention_count; at++) {
            const struct mrc_contention *row = &profile->excerpts[number].contentions[at];
            status |= add_row(&quarrels, evidence, number, row, false) |
                      add_row(&quarrels, evidence, number, row, true);
        }
    double all =
        mrc_evidence_misses(evidence, NULL, lines) + evidence->false_misses + evidence->true_misses;
    size_t count = 0;
    for (size_t at = 0; at < quarrels.count && count < most; at++) {
        const struct quarrel *quarrel = (const struct quarrel *)quarrels.entries + at;
        if (quarrel->sightings < 2 || !quarrel->lead || quarrel->misses * (double)most < all)
            continue;
        candidates[count] = (struct advice_candidate){
            {quarrel->is_true ? MRC_FINDING_TRUE_SHARING : MRC_FINDING_FALSE_SHARING,
             quarrel->lead->frame, quarrel->object, (uint64_t)lines * MRC_EXCERPT_LINE_BYTES,
             quarrel->misses, .saved_share = quarrel->misses / all},
            quarrel->misses * ADVICE_TRANSFER_CYCLES};
        describe(&candidates[count++].finding, profile, quarrel->lead);
    }
    mrc_table_free(&quarrels);
    return status ? -1 : (int)count;
}

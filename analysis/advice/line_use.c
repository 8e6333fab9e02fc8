/* Structs of which a loop needs only a part. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "analysis/advice/rules.h"

/* A larger cache keeps a line longer, and other code may then use the rest of it. At most it uses
 * all the bytes that the first level saw used, in the lines that this cache fetches. */
static double use_in(const struct mrc_evidence *evidence, const struct mrc_instruction *instruction,
                     double lines)
{
    double used = 0, fetched = 0, first_level = advice_first_level_lines(evidence);
    for (const struct mrc_instruction *other = evidence->instructions;
         other < advice_end_of_heavy(evidence); other++) {
        double misses = mrc_evidence_misses(evidence, other, lines);
        if (other->object != instruction->object)
            continue;
        fetched += misses;
        used += fmax(mrc_evidence_misses(evidence, other, first_level) - misses, 0) *
                mrc_full_line_use(other->counts);
    }
    return fmin(mrc_full_line_use(instruction->counts) + (fetched > 0 ? used / fetched : 0), 1);
}

/* Packed, the data take fewer lines, and so their reuses are also that much nearer. */
static double saved_by_splitting(const struct mrc_evidence *evidence,
                                 const struct mrc_instruction *instruction, double lines)
{
    if (!advice_is_regular(instruction) || advice_column_beside(evidence, instruction) ||
        (uint64_t)llabs(instruction->stride) <= instruction->width)
        return 0;
    /* A longer step is more likely a row than a struct. */
    if (advice_source_stride(evidence, instruction) > MRC_PAGE_BYTES)
        return 0;
    double use = fmax(use_in(evidence, instruction, lines), 1.0 / MRC_EXCERPT_LINE_BYTES);
    return use > ADVICE_MOST_USE
               ? 0
               : mrc_evidence_misses(evidence, instruction, lines) -
                     use * mrc_evidence_misses(evidence, instruction, lines / use);
}

static void describe_splitting(struct mrc_finding *finding, const struct mrc_evidence *evidence,
                               const struct mrc_instruction *instruction)
{
    double use = mrc_full_line_use(instruction->counts);
    ADVICE_SAY(
        finding->evidence,
        "The loop steps by %llu bytes and uses only %.0f of the %d bytes of each line that it "
        "fetches (%.0f%%).",
        (unsigned long long)advice_source_stride(evidence, instruction),
        use * MRC_EXCERPT_LINE_BYTES, MRC_EXCERPT_LINE_BYTES, 100 * use);
    ADVICE_SAY(finding->remedy,
               "Split the struct: keep the members that this loop uses in an array "
               "of their own.");
}

const struct advice_rule ADVICE_SPLIT = {MRC_FINDING_LINE_USE, ADVICE_OBJECT, ADVICE_CAPACITY,
                                         saved_by_splitting, describe_splitting};

/* What one visit to a struct fetches and uses. */
struct visit {
    double lines, used_bytes;
};

static int64_t gap_between(const struct mrc_site *one, size_t ago, const struct mrc_site *other,
                           size_t other_ago)
{
    return (int64_t)(one->block + one->offsets[ago] - other->block - other->offsets[other_ago]);
}

/* Members that lie side by side already may still have the end of a line between them. */
static bool lie_apart(const struct mrc_site *one, size_t ago, const struct mrc_site *other,
                      size_t other_ago)
{
    return llabs(gap_between(one, ago, other, other_ago)) >= MRC_EXCERPT_LINE_BYTES / 2 &&
           (one->block + one->offsets[ago]) / MRC_EXCERPT_LINE_BYTES !=
               (other->block + other->offsets[other_ago]) / MRC_EXCERPT_LINE_BYTES;
}

/* Whether two instructions of a loop visit two lines of one struct. Its members stay as far apart
 * from turn to turn, while the two arms of a branch only meet now and then. The excerpt may have
 * ended between the instructions, so each one's turn before counts too. */
static bool visit_together(const struct mrc_instruction *first,
                           const struct mrc_instruction *second)
{
    enum { LARGEST_STRUCT = 1024 };
    if (first == second)
        return true;
    const struct mrc_site *one = first->latest, *other = second->latest;
    if (!advice_in_one_loop(first, second) || first->latest_excerpt != second->latest_excerpt ||
        first->object != second->object)
        return false;
    for (size_t at = 0; at + 1 < one->offset_count && at < 2; at++)
        for (size_t i = 0; i + 1 < other->offset_count && i < 2; i++)
            if (llabs(gap_between(one, at, other, i)) < LARGEST_STRUCT &&
                lie_apart(one, at, other, i) &&
                gap_between(one, at, other, i) == gap_between(one, at + 1, other, i + 1))
                return true;
    return false;
}

/* No lines if the structs are visited in order, since splitting is the remedy for that. */
static struct visit visit_of(const struct mrc_evidence *evidence,
                             const struct mrc_instruction *instruction)
{
    double fetches = 0, used_bytes = 0, visits = 0, irregular = 0;
    for (const struct mrc_instruction *other = evidence->instructions;
         other < advice_end_of_heavy(evidence); other++) {
        if (!visit_together(instruction, other))
            continue;
        fetches += other->counts[MRC_COUNT_FETCHES];
        used_bytes += other->counts[MRC_COUNT_USED_BYTES];
        visits = fmax(visits, other->counts[MRC_COUNT_FETCHES]);
        irregular = fmax(irregular, other->counts[MRC_COUNT_IRREGULAR]);
    }
    return irregular > visits / 2 && visits > 0
               ? (struct visit){fetches / visits, used_bytes / visits}
               : (struct visit){0};
}

double advice_saved_by_reordering(const struct mrc_evidence *evidence,
                                  const struct mrc_instruction *instruction, double lines)
{
    struct visit visit = visit_of(evidence, instruction);
    double kept = ceil(visit.used_bytes / MRC_EXCERPT_LINE_BYTES) / fmax(visit.lines, 1);
    return !(kept > 0) || kept > ADVICE_MOST_USE
               ? 0
               : mrc_evidence_misses(evidence, instruction, lines) -
                     kept * mrc_evidence_misses(evidence, instruction, lines / kept);
}

static void describe_reordering(struct mrc_finding *finding, const struct mrc_evidence *evidence,
                                const struct mrc_instruction *instruction)
{
    struct visit visit = visit_of(evidence, instruction);
    ADVICE_SAY(finding->evidence,
               "Each visit to a struct fetches %.1f lines, and uses only %.0f bytes of them.",
               visit.lines, visit.used_bytes);
    ADVICE_SAY(finding->remedy, "Reorder the struct, so that the members that this loop uses lie "
                                "side by side in one line.");
}

const struct advice_rule ADVICE_REORDER = {MRC_FINDING_LINE_USE, ADVICE_OBJECT, ADVICE_CAPACITY,
                                           advice_saved_by_reordering, describe_reordering};

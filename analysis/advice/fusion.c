/* Loops that take turns to sweep the same data. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/param.h>

#include "analysis/advice/rules.h"
#include "base/label.h"

/* In a run of a second, bursts can misjudge the shares of two loops by nearly this factor. */
#define MOST_UNEQUAL 3

/* In the source if both are in one file, and else in the module. */
static bool comes_before(const struct mrc_profile *profile, const struct mrc_instruction *first,
                         const struct mrc_instruction *second)
{
    const struct mrc_frame *one = &profile->frames[first->frame - 1];
    const struct mrc_frame *other = &profile->frames[second->frame - 1];
    return one->file == other->file && one->line != other->line ? one->line < other->line
                                                                : first->loop < second->loop;
}

/* A few excerpts may each catch another part of one array. */
static bool share_data(const struct mrc_instruction *first, const struct mrc_instruction *second)
{
    enum { ENOUGH_SIGHTINGS = 4 };
    return MAX(first->low, second->low) < MIN(first->high, second->high) ||
           (first->latest->block && first->latest->block == second->latest->block &&
            MIN(first->sightings, second->sightings) < ENOUGH_SIGHTINGS);
}

static bool walk_same_data(const struct mrc_instruction *first,
                           const struct mrc_instruction *second)
{
    bool both_dense = advice_is_sweep(first) && advice_is_sweep(second) &&
                      (first->stride > 0) == (second->stride > 0);
    return first->process == second->process && first->object == second->object &&
           share_data(first, second) &&
           (both_dense || (first->stride == second->stride && !advice_column_step(first)));
}

/* Two branches of one loop would be seen together all the time. */
static bool take_turns(const struct mrc_profile *profile, const struct mrc_instruction *first,
                       const struct mrc_instruction *second)
{
    bool are_apart =
        !advice_in_one_function(profile, first, second) ||
        advice_common_sightings(first, second) < MIN(first->sightings, second->sightings);
    return first->module == second->module && first->loop && second->loop &&
           first->loop != second->loop && are_apart && first->first_ns < second->last_ns &&
           second->first_ns < first->last_ns;
}

/* Of all the instructions of its loop, on its data. */
static double loop_misses(const struct mrc_evidence *evidence,
                          const struct mrc_instruction *instruction, double lines)
{
    double misses = 0;
    for (const struct mrc_instruction *other = evidence->instructions;
         other < advice_end_of_heavy(evidence); other++)
        if (advice_in_one_loop(instruction, other) && walk_same_data(instruction, other))
            misses += mrc_evidence_misses(evidence, other, lines);
    return misses;
}

/* An earlier loop that fetches the same lines, as often. */
static const struct mrc_instruction *partner_of(const struct mrc_evidence *evidence,
                                                const struct mrc_instruction *instruction,
                                                double lines)
{
    if (!advice_is_regular(instruction))
        return NULL;
    double own = loop_misses(evidence, instruction, lines);
    for (const struct mrc_instruction *other = evidence->instructions;
         own > 0 && other < advice_end_of_heavy(evidence); other++) {
        if (!advice_is_regular(other) || !walk_same_data(instruction, other) ||
            !take_turns(evidence->profile, instruction, other) ||
            !comes_before(evidence->profile, other, instruction))
            continue;
        double others = loop_misses(evidence, other, lines);
        if (fmax(own, others) <= MOST_UNEQUAL * fmin(own, others))
            return other;
    }
    return NULL;
}

/* Both loops fetch the same number of lines, so the mean of the two estimates is the better one. */
static double saved_by_fusing(const struct mrc_evidence *evidence,
                              const struct mrc_instruction *instruction, double lines)
{
    const struct mrc_instruction *partner = partner_of(evidence, instruction, lines);
    if (!partner)
        return 0;
    double own = loop_misses(evidence, instruction, lines);
    return mrc_evidence_misses(evidence, instruction, lines) / own *
           (own + loop_misses(evidence, partner, lines)) / 2;
}

static void describe_fusing(struct mrc_finding *finding, const struct mrc_evidence *evidence,
                            const struct mrc_instruction *instruction)
{
    const struct mrc_instruction *partner =
        partner_of(evidence, instruction, (double)finding->cache_bytes / MRC_EXCERPT_LINE_BYTES);
    if (!partner)
        return;
    ADVICE_SAY(finding->evidence,
               "This loop and the one at %s take turns to sweep the same data, at least %s, and "
               "each fetches all of it again.",
               advice_place_of(evidence->profile, partner->frame).text,
               size_label((double)(MAX(instruction->high, partner->high) -
                                   MIN(instruction->low, partner->low)))
                   .text);
    ADVICE_SAY(finding->remedy,
               "Fuse the loops, unless one needs the other's final result, so that "
               "each line is fetched once for all of them.");
}

const struct advice_rule ADVICE_FUSE = {MRC_FINDING_FUSION, ADVICE_MODULE, ADVICE_OUTER_CAPACITY,
                                        saved_by_fusing, describe_fusing};

/* Loop nests that would miss less in another order. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "analysis/advice/rules.h"
#include "analysis/profile/library_code.h"
#include "base/label.h"

/* Any sweep goes back at the end of its table, but not once for each column. */
static bool rewinds_with(const struct mrc_instruction *other, const struct mrc_instruction *column)
{
    if (!advice_column_step(column)) /* an uneven one, which has a whole column in each excerpt */
        return advice_rewinds(other) && 2 * other->watched_breaks >= (double)other->sightings;
    return advice_rewinds(other) && 2 * other->watched_breaks >= column->watched_breaks &&
           (double)llabs(other->jump / other->stride) <=
               2 * advice_extent(column) / (double)llabs(column->stride);
}

/* An instruction that scatters or gathers several elements looks like a loop of its own, so
 * its source line tells. */
static bool runs_with(const struct mrc_evidence *evidence, const struct mrc_instruction *column,
                      const struct mrc_instruction *other)
{
    const struct mrc_profile *profile = evidence->profile;
    if (advice_in_one_loop(column, other))
        return true;
    if (column->loop != column->code)
        return false;
    const struct mrc_frame *own =
        &profile->frames[mrc_profile_own_frame(profile, column->frame) - 1];
    const struct mrc_frame *others =
        &profile->frames[mrc_profile_own_frame(profile, other->frame) - 1];
    return own->line && own->line == others->line && own->file == others->file &&
           advice_common_sightings(column, other) == column->sightings;
}

/* Swapping the loops would make a column walk of this one: it runs along the rows of a table about
 * as large, and does not come back. */
static const struct mrc_instruction *row_walk_beside(const struct mrc_evidence *evidence,
                                                     const struct mrc_instruction *column)
{
    for (const struct mrc_instruction *other = evidence->instructions;
         other < advice_end_of_heavy(evidence); other++)
        if (runs_with(evidence, column, other) && advice_is_sweep(other) &&
            !rewinds_with(other, column) && 8 * advice_extent(other) >= advice_extent(column))
            return other;
    return NULL;
}

/* In the right order, each line is fetched once for all of its bytes. */
static double saved_by_whole_lines(const struct mrc_evidence *evidence,
                                   const struct mrc_instruction *instruction, double lines)
{
    double step = (double)advice_column_step(instruction);
    double use = mrc_full_line_use(instruction->counts);
    double least =
        step > 0 ? step / fmin((double)llabs(instruction->stride), MRC_EXCERPT_LINE_BYTES) : 0;
    if (fmax(use, least) > ADVICE_MOST_USE)
        return 0;
    /* A stencil uses more of a line than it moves on by, but uses those bytes again. */
    const double *counts = instruction->counts;
    if (step > 0 && counts[MRC_COUNT_STRIDED] > 0)
        use =
            fmax(least, fmin(use, least * counts[MRC_COUNT_ACCESSES] / counts[MRC_COUNT_STRIDED]));
    double first_level = fmin(lines, advice_first_level_lines(evidence));
    return mrc_evidence_misses(evidence, instruction, lines) -
           use * mrc_evidence_misses(evidence, instruction, first_level);
}

/* A stencil's other reads mostly hit, and so seldom show their stride. */
static bool follows(const struct mrc_instruction *other, const struct mrc_instruction *column)
{
    return other->object == column->object && (!other->stride || other->stride == column->stride) &&
           mrc_pattern_share(other->counts, MRC_COUNT_STRIDED) >= ADVICE_MOSTLY;
}

/* What the inner loop reads again for each column, such as pointers to the rows, then stays put. */
static double saved_by_swapping(const struct mrc_evidence *evidence,
                                const struct mrc_instruction *instruction, double lines)
{
    const struct mrc_instruction *column = advice_column_beside(evidence, instruction);
    if (!column || !(saved_by_whole_lines(evidence, column, lines) > 0) ||
        row_walk_beside(evidence, column))
        return 0;
    if (advice_is_column(evidence, instruction) || follows(instruction, column))
        return saved_by_whole_lines(evidence, instruction, lines);
    return rewinds_with(instruction, column) ? mrc_evidence_misses(evidence, instruction, lines)
                                             : 0;
}

static void describe_swapping(struct mrc_finding *finding, const struct mrc_evidence *evidence,
                              const struct mrc_instruction *instruction)
{
    instruction = advice_column_beside(evidence, instruction);
    char steps[80] = "goes from row to row and an outer one along them";
    if (advice_column_step(instruction))
        snprintf(steps, sizeof steps, "steps by %llu bytes and an outer one by %llu",
                 (unsigned long long)advice_source_stride(evidence, instruction),
                 (unsigned long long)advice_column_step(instruction));
    ADVICE_SAY(finding->evidence,
               "The inner loop %s, so only %.0f%% of each line is used before it is evicted.",
               steps, 100 * mrc_full_line_use(instruction->counts));
    ADVICE_SAY(finding->remedy, "Swap the loops, so that the inner one runs along the rows, or "
                                "store the table transposed.");
}

const struct advice_rule ADVICE_SWAP = {MRC_FINDING_LOOP_ORDER, ADVICE_FUNCTION, ADVICE_CAPACITY,
                                        saved_by_swapping, describe_swapping};

/* The side of square tiles of which two fill half of a cache, as a power of two. */
static double tile_side(double cache_bytes, double element_bytes)
{
    return exp2(floor(log2(fmax(cache_bytes / 4 / fmax(element_bytes, 1), 4)) / 2));
}

static double saved_by_tiling_transpose(const struct mrc_evidence *evidence,
                                        const struct mrc_instruction *instruction, double lines)
{
    return advice_is_column(evidence, instruction) && row_walk_beside(evidence, instruction)
               ? saved_by_whole_lines(evidence, instruction, lines)
               : 0;
}

static void describe_transpose(struct mrc_finding *finding, const struct mrc_evidence *evidence,
                               const struct mrc_instruction *instruction)
{
    double first_level_bytes = advice_first_level_lines(evidence) * MRC_EXCERPT_LINE_BYTES;
    double use = mrc_full_line_use(instruction->counts);
    double step = (double)advice_column_step(instruction);
    double side = tile_side(fmin((double)finding->cache_bytes, first_level_bytes),
                            step > 0 ? step : round(use * MRC_EXCERPT_LINE_BYTES));
    char stride[48] = "";
    if (step > 0)
        snprintf(stride, sizeof stride, ", %llu bytes a step,",
                 (unsigned long long)advice_source_stride(evidence, instruction));
    ADVICE_SAY(finding->evidence,
               "The loop walks down columns%s and uses %.0f%% of each line. It "
               "also runs along rows, so swapping the loops would only move the misses.",
               stride, 100 * use);
    ADVICE_SAY(finding->remedy, "Tile both loops, to blocks of %.0f by %.0f elements.", side, side);
}

const struct advice_rule ADVICE_TILE_TRANSPOSE = {MRC_FINDING_BLOCKING, ADVICE_FUNCTION,
                                                  ADVICE_CAPACITY, saved_by_tiling_transpose,
                                                  describe_transpose};

/* It goes down one whole column after another, and the first level holds the lines of each. */
static bool sweeps_by_columns(const struct mrc_instruction *sweep)
{
    return advice_column_step(sweep) && advice_rewinds(sweep) && sweep->jump % sweep->stride &&
           (double)llabs(sweep->jump) >= ADVICE_MOSTLY * advice_extent(sweep);
}

/* The bytes that it moved on by in all its excerpts. Going over a row again is no progress, but one
 * more row is allowed for, since the next may have been just ahead. */
static double progress_of(const struct mrc_instruction *instruction)
{
    double row = (double)(llabs(instruction->jump) - llabs(instruction->stride));
    double beyond = instruction->covered - (double)instruction->sightings * row;
    return advice_rewinds(instruction) && beyond >= 0 ? beyond + row : instruction->covered;
}

/* The sweeps that pass while another instruction of the nest goes through its data once. */
static double sweeps_per_pass(const struct mrc_instruction *sweep,
                              const struct mrc_instruction *other)
{
    /* One that runs only between two sweeps reads the next element of an outer loop. */
    if (!(other->covered > 0))
        return advice_rewinds(sweep) && !other->writes &&
                       (double)other->sightings <= 2 * sweep->watched_breaks
                   ? advice_extent(other) / other->width
                   : 0;
    bool is_orderly = mrc_pattern_share(other->counts, MRC_COUNT_IRREGULAR) < 0.5 ||
                      other->covered < (double)other->sightings * MRC_PAGE_BYTES;
    double step =
        sweeps_by_columns(sweep) ? (double)advice_column_step(sweep) : (double)llabs(sweep->stride);
    double own_pace = step * sweep->watched_steps / sweep->watched;
    double other_pace = progress_of(other) / other->watched;
    return is_orderly ? advice_extent(other) / other_pace / (advice_extent(sweep) / own_pace) : 0;
}

/* It walks a part of each row, or goes over a block that fits in the cache. */
static bool is_tiled(const struct mrc_instruction *instruction, double cache_bytes)
{
    return (instruction->run && instruction->jump / instruction->stride >= instruction->run) ||
           (advice_rewinds(instruction) && (double)llabs(instruction->jump) < cache_bytes);
}

static bool is_on_stack(const struct mrc_profile *profile,
                        const struct mrc_instruction *instruction)
{
    return instruction->object &&
           profile->objects[instruction->object - 1].kind == MRC_OBJECT_STACK;
}

/* Any program that repeats its work sweeps its data again and again, and only its author knows if
 * the repeats can be merged. A loop nest shows itself by other data, through which it moves far
 * more slowly. Gives the sweeps for each pass through those. */
static double sweeps_in_nest(const struct mrc_evidence *evidence,
                             const struct mrc_instruction *sweep)
{
    double most = 0;
    for (const struct mrc_instruction *other = evidence->instructions;
         other < advice_end_of_heavy(evidence); other++)
        if (other != sweep && other->sightings > 1 && other->width &&
            other->process == sweep->process &&
            advice_common_sightings(sweep, other) == other->sightings &&
            advice_in_one_function(evidence->profile, sweep, other) &&
            !is_on_stack(evidence->profile, other))
            most = fmax(most, sweeps_per_pass(sweep, other));
    return most;
}

static double saved_by_tiling_repeats(const struct mrc_evidence *evidence,
                                      const struct mrc_instruction *instruction, double lines)
{
    enum { FEWEST_SWEEPS = 16 };
    double cache_bytes = lines * MRC_EXCERPT_LINE_BYTES;
    if (!advice_is_sweep(instruction) ||
        (advice_source_stride(evidence, instruction) > MRC_EXCERPT_LINE_BYTES &&
         !sweeps_by_columns(instruction)) ||
        is_tiled(instruction, cache_bytes))
        return 0;
    double sweeps = sweeps_in_nest(evidence, instruction);
    double shared_by = fmin(sweeps, tile_side(cache_bytes, sizeof(double)));
    return sweeps < FEWEST_SWEEPS
               ? 0
               : mrc_evidence_misses(evidence, instruction, lines) * (1 - 1 / shared_by);
}

static void describe_repeats(struct mrc_finding *finding, const struct mrc_evidence *evidence,
                             const struct mrc_instruction *instruction)
{
    (void)evidence;
    ADVICE_SAY(
        finding->evidence,
        "Each turn of an outer loop sweeps the same %s again, and by then the cache has lost "
        "them.",
        size_label(advice_extent(instruction)).text);
    ADVICE_SAY(finding->remedy,
               "Tile the nest: run the outer loop over one block of at most %s before going on to "
               "the next.",
               size_label((double)finding->cache_bytes / 4).text);
}

const struct advice_rule ADVICE_TILE_REPEATS = {MRC_FINDING_BLOCKING, ADVICE_FUNCTION,
                                                ADVICE_OUTER_CAPACITY, saved_by_tiling_repeats,
                                                describe_repeats};

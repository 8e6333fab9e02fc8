#include "analysis/advice/shapes.h"

#include <stdlib.h>
#include <sys/param.h>

#include "analysis/profile/library_code.h"

double advice_extent(const struct mrc_instruction *instruction)
{
    return (double)(instruction->high - MIN(instruction->low, instruction->high)) +
           instruction->width;
}

bool advice_is_regular(const struct mrc_instruction *instruction)
{
    return instruction->stride_share >= ADVICE_MOSTLY &&
           mrc_pattern_share(instruction->counts, MRC_COUNT_IRREGULAR) <= 1 - ADVICE_MOSTLY;
}

/* An excerpt may begin or end between two copies, so one end of their ranges is enough. */
static bool have_one_range(const struct mrc_instruction *first,
                           const struct mrc_instruction *second)
{
    return llabs((int64_t)(first->low - second->low)) <= llabs(first->stride) ||
           llabs((int64_t)(first->high - second->high)) <= llabs(first->stride);
}

/* Arrays from one place of allocation are one object, so only their addresses tell them apart. */
static bool is_copy(const struct mrc_instruction *first, const struct mrc_instruction *second)
{
    int64_t gap = (int64_t)(mrc_last_address(first->latest) - mrc_last_address(second->latest));
    return advice_in_one_loop(first, second) && first->object == second->object &&
           llabs(gap) <= llabs(first->stride) + llabs(first->jump) &&
           have_one_range(first, second) && first->stride == second->stride &&
           first->width == second->width && first->writes == second->writes &&
           first->latest_excerpt == second->latest_excerpt;
}

uint64_t advice_source_stride(const struct mrc_evidence *evidence,
                              const struct mrc_instruction *instruction)
{
    uint64_t stride = (uint64_t)llabs(instruction->stride), step = stride, copies = 0;
    for (const struct mrc_instruction *other = evidence->instructions;
         other < advice_end_of_heavy(evidence); other++)
        if (is_copy(instruction, other)) {
            step = mrc_common_divisor(step, mrc_last_address(instruction->latest),
                                      mrc_last_address(other->latest));
            copies++;
        }
    return copies * step == stride ? step : stride;
}

bool advice_is_sweep(const struct mrc_instruction *instruction)
{
    return advice_is_regular(instruction) &&
           mrc_full_line_use(instruction->counts) >= ADVICE_MOSTLY;
}

bool advice_rewinds(const struct mrc_instruction *instruction)
{
    enum { SHORTEST_WALK = 4 };
    int64_t steps_back = instruction->stride ? -instruction->jump / instruction->stride : 0;
    /* Much further than it came, it has gone on to another array. */
    return steps_back >= SHORTEST_WALK &&
           (!instruction->run || 2 * steps_back <= 3 * (int64_t)instruction->run);
}

/* A loop over one member of many structs always finds it at the same place in the struct. A walk
 * down columns comes back beside where it was: an excerpt sees it do so, or different excerpts
 * find it at different places in the row. */
uint64_t advice_column_step(const struct mrc_instruction *instruction)
{
    uint64_t stride = (uint64_t)llabs(instruction->stride), step = instruction->element;
    if (!advice_is_regular(instruction))
        return 0;
    if (advice_rewinds(instruction)) {
        uint64_t rest = (uint64_t)llabs(instruction->jump) % stride;
        rest = MIN(rest, stride - rest);
        step = rest && (!step || rest < step) ? rest : step;
    }
    /* An unrolled loop over small structs also has a stride of several elements. */
    double used_bytes = mrc_full_line_use(instruction->counts) * MRC_EXCERPT_LINE_BYTES;
    bool uses_whole_elements = (double)step <= MAX(instruction->width, used_bytes / ADVICE_MOSTLY);
    bool has_long_rows = step <= MRC_EXCERPT_LINE_BYTES / 2 && stride >= 16 * step;
    return step && 2 * step <= stride && (uses_whole_elements || has_long_rows) ? step : 0;
}

bool advice_is_column(const struct mrc_evidence *evidence,
                      const struct mrc_instruction *instruction)
{
    return advice_column_step(instruction) || advice_is_uneven_column(evidence, instruction);
}

const struct mrc_instruction *advice_column_beside(const struct mrc_evidence *evidence,
                                                   const struct mrc_instruction *instruction)
{
    for (const struct mrc_instruction *other = evidence->instructions;
         other < advice_end_of_heavy(evidence); other++)
        if ((other == instruction || advice_in_one_loop(instruction, other)) &&
            advice_is_column(evidence, other))
            return other;
    return NULL;
}

bool advice_in_one_function(const struct mrc_profile *profile, const struct mrc_instruction *first,
                            const struct mrc_instruction *second)
{
    return profile->frames[mrc_profile_outer_frame(profile, first->frame) - 1].function ==
           profile->frames[mrc_profile_outer_frame(profile, second->frame) - 1].function;
}

bool advice_in_one_loop(const struct mrc_instruction *first, const struct mrc_instruction *second)
{
    return first->loop && first->loop == second->loop && first->module == second->module;
}

size_t advice_common_sightings(const struct mrc_instruction *first,
                               const struct mrc_instruction *second)
{
    size_t count = 0;
    for (size_t at = 0; at < MRC_MAX_EXCERPTS / 64; at++)
        count += (size_t)__builtin_popcountll(first->seen_in[at] & second->seen_in[at]);
    return count;
}

const char *advice_function_of(const struct mrc_profile *profile, mrc_id frame)
{
    return frame ? profile->frames[mrc_profile_own_function(profile, frame) - 1].function : NULL;
}

const struct mrc_instruction *advice_end_of_heavy(const struct mrc_evidence *evidence)
{
    return evidence->instructions + MIN(evidence->count, MRC_HEAVY_INSTRUCTIONS);
}

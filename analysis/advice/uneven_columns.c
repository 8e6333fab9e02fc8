/* Walks down columns without a steady stride: the rows were allocated one by one, or a short loop
 * over the parts of each element lies inside. An excerpt that holds a whole column has the first
 * row's address as its lowest and the last row's as its highest. From one excerpt to another the
 * two move together, by less than a row. Those of scattered accesses move each in its own way. */
#include <stdlib.h>
#include <sys/param.h>

#include "analysis/advice/shapes.h"

enum {
    FEWEST_PASSES = 4,
    MOST_PASSES = 32,
    FEWEST_ROWS = 16,
    LEAST_DRIFT_BYTES = 8 * MRC_EXCERPT_LINE_BYTES,
    /* These bound the work. An excerpt lists its heaviest sites first. */
    MOST_SITES = 32,
    MOST_WALKS = 50,
};

struct pass {
    uint64_t low, span;
};

static const struct mrc_site *site_in(const struct mrc_profile *profile,
                                      const struct mrc_excerpt *excerpt,
                                      const struct mrc_instruction *instruction)
{
    for (size_t at = 0; at < MIN(excerpt->site_count, MOST_SITES); at++) {
        const struct mrc_site *site = &excerpt->sites[at];
        if (site->code == instruction->code && site->writes == instruction->writes && site->frame &&
            profile->frames[site->frame - 1].module == instruction->module)
            return site;
    }
    return NULL;
}

static size_t list_passes(const struct mrc_evidence *evidence,
                          const struct mrc_instruction *instruction, struct pass *passes)
{
    const struct mrc_profile *profile = evidence->profile;
    size_t count = 0;
    for (size_t at = 0; at < profile->excerpt_count && count < MOST_PASSES; at++) {
        const struct mrc_excerpt *excerpt = &profile->excerpts[at];
        if (!(evidence->weights[at] > 0) || excerpt->is_turn ||
            excerpt->process != instruction->process)
            continue;
        const struct mrc_site *site = site_in(profile, excerpt, instruction);
        if (site && site->low < site->high)
            passes[count++] = (struct pass){site->low, site->high - site->low};
    }
    return count;
}

/* Whether most passes are as long as this one, and begin at different places in one row. */
static bool drift_with(const struct pass *model, const struct pass *passes, size_t count)
{
    uint64_t least = UINT64_MAX, most = 0;
    size_t alike = 0;
    for (const struct pass *pass = passes; pass < passes + count; pass++)
        if (llabs((int64_t)(pass->span - model->span)) <= MRC_EXCERPT_LINE_BYTES) {
            least = MIN(least, pass->low);
            most = MAX(most, pass->low);
            alike++;
        }
    return alike >= FEWEST_PASSES && (double)alike >= ADVICE_MOSTLY * (double)count &&
           most - least >= LEAST_DRIFT_BYTES && most - least <= model->span / FEWEST_ROWS;
}

bool advice_is_uneven_column(const struct mrc_evidence *evidence,
                             const struct mrc_instruction *instruction)
{
    /* A short steady stride is that of an array of structs, which may have been allocated anew. */
    if (instruction - evidence->instructions >= MOST_WALKS ||
        MOST_WALKS * instruction->counts[MRC_COUNT_FETCHES] <=
            evidence->counts[MRC_COUNT_FETCHES] ||
        mrc_full_line_use(instruction->counts) > ADVICE_MOST_USE ||
        (advice_is_regular(instruction) && llabs(instruction->stride) <= MRC_PAGE_BYTES &&
         (uint64_t)llabs(instruction->stride) > instruction->width))
        return false;
    struct pass passes[MOST_PASSES];
    size_t count = list_passes(evidence, instruction, passes);
    for (size_t at = 0; at < count; at++)
        if (drift_with(&passes[at], passes, count))
            return true;
    return false;
}

#include "analysis/estimator/strata.h"

#include "base/table.h"
#include "protocol/tunables.h"

enum { BUSY_BITS = 7, CANDIDATE_BITS = 7 };
_Static_assert(1 << BUSY_BITS == 2 * MRC_GROUPS, "the table stays half empty");

static struct mrc_busy *slot_for(struct mrc_strata *strata, uint64_t pc)
{
    size_t slot = mrc_slot_among(pc, BUSY_BITS);
    while (strata->busy[slot].group && strata->busy[slot].pc != pc)
        slot = (slot + 1) % (1 << BUSY_BITS);
    return &strata->busy[slot];
}

/* A majority vote in each slot finds the frequent instructions in one pass. */
static void find_busy_instructions(struct mrc_strata *strata, const struct mrc_reading *reading)
{
    struct {
        uint64_t pc;
        int votes;
    } candidates[1 << CANDIDATE_BITS] = {0}, *candidate;
    double all = 0;
    for (const struct mrc_use *use = reading->uses; use < reading->uses + reading->use_count;
         use++) {
        if (!use->is_first || !use->part)
            continue;
        all++;
        candidate = &candidates[mrc_slot_among(use->pc, CANDIDATE_BITS)];
        candidate->pc = candidate->votes ? candidate->pc : use->pc;
        candidate->votes += candidate->pc == use->pc ? 1 : -1;
    }
    for (candidate = candidates; candidate < candidates + (1 << CANDIDATE_BITS); candidate++) {
        if (candidate->votes < tunables.prior_samples ||
            candidate->votes < all * tunables.busy_share)
            continue;
        struct mrc_busy *slot = slot_for(strata, candidate->pc);
        if (!slot->group && strata->busy_count + 1 < MRC_GROUPS)
            *slot = (struct mrc_busy){candidate->pc, (uint8_t)++strata->busy_count};
    }
}

static uint64_t hash_of(const struct mrc_reading *reading, const struct mrc_use *use)
{
    uint64_t line = use->address >> reading->line_shift;
    return (line ^ line >> 13) * 0xd6e8feb86659fd93U >> (48 - MRC_RECENT_BITS);
}

double mrc_stratify(struct mrc_strata *strata, struct mrc_reading *reading, bool is_long)
{
    uint64_t last_lines[MRC_GROUPS] = {0};
    double swept = 0;
    struct mrc_use *end = reading->uses + reading->use_count;
    find_busy_instructions(strata, reading);
    for (struct mrc_use *use = reading->uses; use < end; use++) {
        uint64_t hash = hash_of(reading, use), line = use->address >> reading->line_shift;
        size_t group = slot_for(strata, use->pc)->group;
        use->stratum = (uint8_t)(2 * group + (strata->recent[hash >> 16] == (uint16_t)hash));
        if (!use->is_first)
            continue;
        /* The tracked lines of a sweep are at most a few times their mean distance apart. */
        unsigned level = reading->parts[use->part].level;
        bool is_next = line - last_lines[group] + (4U << level) <= 8U << level;
        last_lines[group] = line;
        strata->first_touches[group]++;
        strata->in_order[group] += is_next;
        swept += is_next << level;
    }
    /* Long bursts meet each other's lines, which would make them seem hotter than in a short one.
     */
    for (const struct mrc_use *use = reading->uses; use < end && !is_long; use++)
        if (use->is_first)
            strata->recent[hash_of(reading, use) >> 16] = (uint16_t)hash_of(reading, use);
    return swept;
}

#include "analysis/estimator/tails.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "base/array.h"

/* Past these limits on memory and time, the older half is forgotten. */
enum { MOST_OCCASIONS = 192, MOST_SIGHTINGS = 256 * 1024 };
enum { FEWEST_TO_FIT = 8 };

static void forget_older_half(struct mrc_tails *tails)
{
    size_t dropped = (tails->occasion_count + 1) / 2, kept = 0;
    tails->occasion_count -= dropped;
    memmove(tails->occasions, tails->occasions + dropped,
            tails->occasion_count * sizeof *tails->occasions);
    for (size_t at = 0; at < tails->sighting_count; at++)
        if (tails->sightings[at].occasion >= dropped) {
            tails->sightings[kept] = tails->sightings[at];
            tails->sightings[kept++].occasion -= dropped;
        }
    tails->sighting_count = kept;
}

/* Only the lines that a burst tracked to its end were watched for the whole of it. */
bool mrc_tails_add(struct mrc_tails *tails, const struct mrc_reading *reading, uint32_t stream,
                   double time)
{
    bool forgets =
        tails->occasion_count == MOST_OCCASIONS || tails->sighting_count > MOST_SIGHTINGS;
    if (forgets)
        forget_older_half(tails);
    unsigned level = mrc_reading_level(reading);
    if (!mrc_reserve(&tails->occasions, &tails->occasion_capacity, tails->occasion_count,
                     sizeof *tails->occasions))
        return forgets;
    for (const struct mrc_use *use = reading->uses; use < reading->uses + reading->use_count;
         use++) {
        uint64_t line = use->address >> reading->line_shift;
        unsigned own_level = (unsigned)__builtin_clz(hash_line(reading->hash, line) | 1);
        if (!use->is_first || own_level < level ||
            !mrc_reserve(&tails->sightings, &tails->sighting_capacity, tails->sighting_count,
                         sizeof *tails->sightings))
            continue;
        bool is_warm = reading->parts[use->part].to == MRC_SIZES;
        tails->sightings[tails->sighting_count++] = (struct mrc_sighting){
            line, (float)(is_warm << level) / reading->exposure[MRC_SIZES - 1],
            (uint16_t)tails->occasion_count, (uint8_t)mrc_group_of(use->stratum),
            (uint8_t)MIN(own_level, MAX_LEVEL)};
    }
    tails->occasions[tails->occasion_count++] =
        (struct mrc_occasion){time, reading->accesses, stream, level};
    tails->unfitted++;
    return forgets;
}

/* An access misses in a cache when the footprint of its interval exceeds it. */
static void convert(const struct mrc_tail *tail, struct mrc_group_tail *group)
{
    *group = (struct mrc_group_tail){.sightings = (float)tail->sightings,
                                     .recaptures = (float)tail->recaptures};
    double before = 1;
    for (size_t size = 0, step = 1; size < MRC_SIZES && tail->sightings > 0; size++) {
        double lines = mrc_boundary(size + 1), surviving = 0;
        while (step < MRC_TAIL_STEPS && tail->lines[step] < lines)
            step++;
        if (step < MRC_TAIL_STEPS) {
            double part = (lines - tail->lines[step - 1]) /
                          (tail->lines[step] - tail->lines[step - 1] + 1e-9);
            surviving = tail->surviving[step - 1] +
                        MAX(part, 0) * (tail->surviving[step] - tail->surviving[step - 1]);
        }
        group->hazards[size] = before > 0 ? (float)MAX(1 - surviving / before, 0) : 1;
        before = surviving;
    }
}

void mrc_tails_fit(struct mrc_tails *tails, const struct mrc_strata *strata, double most_lines,
                   bool is_last)
{
    if (tails->unfitted < (is_last ? 1 : MAX(tails->occasion_count / 2, FEWEST_TO_FIT)))
        return;
    size_t count = strata->busy_count + 1;
    bool is_regular[MRC_GROUPS];
    for (size_t group = 0; group < count; group++)
        is_regular[group] = strata->in_order[group] > strata->first_touches[group] / 2;
    struct mrc_captures captures = {
        tails->occasions, tails->sightings, tails->occasion_count, tails->sighting_count, count,
        most_lines,       is_regular};
    struct mrc_tail fitted[MRC_GROUPS];
    if (mrc_recapture(&captures, fitted))
        return;
    for (size_t group = 0; group < count; group++)
        convert(&fitted[group], &tails->groups[group]);
    tails->unfitted = 0;
}

void mrc_tails_free(struct mrc_tails *tails)
{
    free(tails->occasions);
    free(tails->sightings);
}

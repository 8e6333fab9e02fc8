#include "analysis/estimator/picks.h"

#include <math.h>

#include "base/random.h"

/* Of a longer list, every few are looked at. Few care who misses in under 64 lines. */
enum { MOST_CANDIDATES = 2048, FIRST_FULL_OCTAVE = 4 };

static size_t draw_size(const struct mrc_survival *survival, size_t size, double chance)
{
    double left = survival->beyond[size][MRC_LIKELY] * chance;
    for (size_t step = 128; step; step /= 2)
        if (size + step < MRC_SIZES && survival->beyond[size + step][MRC_LIKELY] > left)
            size += step;
    return size;
}

/* Turns each octave's weight into that of one pick. An octave gives more of them the more it
 * dominates the misses at some size. */
static void divide_octaves(double *weights)
{
    double as_long_or_longer = 1e-300;
    for (size_t octave = MRC_OCTAVES; octave--;) {
        double share = weights[octave] / (as_long_or_longer += weights[octave]);
        if (octave >= FIRST_FULL_OCTAVE)
            weights[octave] /= floor(1 + MRC_PICKS_PER_OCTAVE * share * sqrt(share));
    }
}

/* Systematic sampling, which varies far less than as many independent draws. */
size_t mrc_pick_samples(const struct mrc_burst *burst, struct mrc_population *population,
                        const struct mrc_reading *reading, struct mrc_reuse_sample *picks)
{
    struct {
        const struct mrc_use *use;
        float weight;
        uint8_t size;
    } candidates[MOST_CANDIDATES], *end = candidates;
    double steps[MRC_OCTAVES] = {0}, due[MRC_OCTAVES];
    uint64_t random = burst->time_ns;
    size_t stride = reading->use_count / MOST_CANDIDATES + 1, count = 0;
    for (size_t at = mrc_draw(&random) % stride; at < reading->use_count; at += stride) {
        const struct mrc_use *use = &reading->uses[at];
        const struct mrc_burst_part *part = &reading->parts[use->part];
        const struct mrc_survival *survival =
            use->is_first ? mrc_survival_of(population, burst->period, use->stratum) : NULL;
        size_t size = use->sizes[MRC_MODEL_FOOTPRINT];
        size = survival ? draw_size(survival, size, mrc_draw_fraction(&random)) : size;
        float weight = (float)(1U << part->level) * burst->per_access[size];
        if (size >= part->from && size < part->to && weight > 0) {
            *end++ = (__typeof__(*end)){use, weight, (uint8_t)size};
            steps[size / MRC_OCTAVE] += weight;
        }
    }
    divide_octaves(steps);
    for (size_t octave = 0; octave < MRC_OCTAVES; octave++)
        due[octave] = mrc_draw_fraction(&random);
    for (__typeof__(end) next = candidates; next < end; next++) {
        size_t octave = next->size / MRC_OCTAVE;
        int times = (int)(due[octave] += next->weight / steps[octave]);
        due[octave] -= times;
        if (times)
            picks[count++] = (struct mrc_reuse_sample){
                next->use->pc, next->use->previous_pc, next->use->address,
                .distance = mrc_boundary(next->size) + 1, .weight = times * steps[octave]};
    }
    return count;
}

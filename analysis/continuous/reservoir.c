#include "analysis/continuous/reservoir.h"

#include <math.h>
#include <stdlib.h>

#include "base/array.h"
#include "base/random.h"

/* The most samples in a class. A program's first uses may all fall into one segment. */
enum { MOST_REUSES = 512, MOST_FIRST_USES = 4096 };

/* Leaves at most `wanted` samples. It takes the light ones at equal steps of their weight, so they
 * remain spread over time. */
static void thin(struct mrc_reservoir_class *class, size_t wanted, uint64_t *random)
{
    double total = 0;
    for (size_t at = 0; at < class->count; at++)
        total += class->samples[at].weight;
    double step = total / (double)(wanted - 1), due = step * mrc_draw_fraction(random);
    size_t kept = 0;
    for (size_t at = 0; at < class->count; at++) {
        struct mrc_reuse_sample sample = class->samples[at];
        if (sample.weight < step) {
            if ((due -= sample.weight) >= 0)
                continue;
            due += sample.weight = step;
        }
        class->samples[kept++] = sample;
    }
    class->count = kept;
    class->least_weight = step;
}

void mrc_reservoir_add(struct mrc_reservoir_class *class, const struct mrc_reuse_sample *sample,
                       uint64_t *random)
{
    if (!mrc_reserve(&class->samples, &class->capacity, class->count, sizeof *sample))
        return;
    class->samples[class->count] = *sample;
    class->samples[class->count++].weight = fmax(sample->weight, class->least_weight);
    if (class->count == (sample->first_touch ? MOST_FIRST_USES : MOST_REUSES))
        thin(class, class->count / 2, random);
}

size_t mrc_reservoir_count(const struct mrc_reservoir *reservoir)
{
    size_t count = 0;
    for (size_t at = 0; at < MRC_RESERVOIR_CLASSES; at++)
        count += reservoir->classes[at].count;
    return count;
}

struct mrc_reuse_sample *mrc_reservoir_write(const struct mrc_reservoir *reservoir, double scale,
                                             struct mrc_reuse_sample *samples)
{
    for (size_t at = 0; at < MRC_RESERVOIR_CLASSES; at++) {
        const struct mrc_reservoir_class *class = &reservoir->classes[at];
        for (size_t i = 0; i < class->count; i++, samples++) {
            *samples = class->samples[i];
            samples->weight *= scale;
        }
    }
    return samples;
}

void mrc_reservoir_shrink(struct mrc_reservoir *reservoir, size_t most, uint64_t *random)
{
    for (size_t at = 0; at < MRC_RESERVOIR_CLASSES; at++) {
        struct mrc_reservoir_class *class = &reservoir->classes[at];
        if (class->count > most)
            thin(class, most, random);
        void *smaller =
            class->capacity > most ? realloc(class->samples, most * sizeof *class->samples) : NULL;
        if (smaller) {
            class->samples = smaller;
            class->capacity = most;
        }
    }
}

void mrc_reservoir_free(struct mrc_reservoir *reservoir)
{
    for (size_t at = 0; at < MRC_RESERVOIR_CLASSES; at++)
        free(reservoir->classes[at].samples);
    *reservoir = (struct mrc_reservoir){0};
}

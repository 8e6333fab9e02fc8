/* Keeps a few hundred accesses at random from each class of distances, for blame. Long distances
 * are rare, and would otherwise be lost among the short ones. */
#ifndef ANALYSIS_CONTINUOUS_RESERVOIR_H
#define ANALYSIS_CONTINUOUS_RESERVOIR_H

#include <stddef.h>

#include "analysis/core/reuse_sample.h"

enum { MRC_RESERVOIR_CLASSES = 12 };

/* All zeros is an empty one. */
struct mrc_reservoir {
    struct mrc_reservoir_class {
        double least_weight; /* a lighter sample is kept by chance, and then has this weight */
        size_t count, capacity;
        struct mrc_reuse_sample *samples;
    } classes[MRC_RESERVOIR_CLASSES];
};

/* A class for each factor of 8, and the last for first uses. */
static inline struct mrc_reservoir_class *mrc_reservoir_class_of(struct mrc_reservoir *reservoir,
                                                                 uint64_t distance, bool is_first)
{
    size_t index = (size_t)(63 - __builtin_clzll(distance | 1)) / 3;
    if (index > MRC_RESERVOIR_CLASSES - 2)
        index = MRC_RESERVOIR_CLASSES - 2;
    return &reservoir->classes[is_first ? MRC_RESERVOIR_CLASSES - 1 : index];
}

static inline bool mrc_reservoir_wants(const struct mrc_reservoir_class *class, double weight,
                                       uint32_t random_bits)
{
    return weight * 0x1p32 > class->least_weight * random_bits;
}

/* Adds a sample that the class wants. Without memory for it, it is dropped. */
void mrc_reservoir_add(struct mrc_reservoir_class *class, const struct mrc_reuse_sample *sample,
                       uint64_t *random);
size_t mrc_reservoir_count(const struct mrc_reservoir *reservoir);
/* Writes the samples, weighted for all accesses that were offered times `scale`. Returns the end.
 */
struct mrc_reuse_sample *mrc_reservoir_write(const struct mrc_reservoir *reservoir, double scale,
                                             struct mrc_reuse_sample *samples);
/* Thins each class to at most `most` samples, and frees the room of the rest. */
void mrc_reservoir_shrink(struct mrc_reservoir *reservoir, size_t most, uint64_t *random);
void mrc_reservoir_free(struct mrc_reservoir *reservoir);

#endif

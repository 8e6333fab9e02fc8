/* Remembers decoded instructions, since decoding is the dearest part of translation.
 *
 * An instruction's shape is its bytes before any displacement or immediate. A large program has
 * only a few thousand shapes, and no shape is the beginning of another. */
#ifndef SAMPLER_BURST_SHAPES_H
#define SAMPLER_BURST_SHAPES_H

#include "sampler/burst/decode.h"

enum { SHAPE_PLACES = 8192, MAX_SHAPES = 4096 };

/* All zeros is empty. */
struct shapes {
    struct shape_place {
        uint16_t check;  /* more bits of the hash, so that a wrong length costs no cache miss */
        uint16_t number; /* the index plus one */
    } places[SHAPE_PLACES];
    uint32_t count;
    struct shape {
        uint64_t key;
        struct instruction instruction; /* with a displacement of zero */
    } known[MAX_SHAPES];
};

/* The same as `decode`. */
bool shapes_decode(struct shapes *shapes, struct instruction *instruction, uint64_t pc,
                   const uint8_t *bytes, size_t available);

#endif

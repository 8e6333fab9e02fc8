/* Remembers decoded instructions, since decoding is the dearest part of translation.
 *
 * An instruction's shape is its bytes before any displacement or immediate. A large program has
 * only a few thousand shapes, and no shape is the beginning of another. */
#ifndef SAMPLER_BURST_X86_64_SHAPES_H
#define SAMPLER_BURST_X86_64_SHAPES_H

#include "sampler/burst/x86_64/decode.h"

enum { SHAPE_PLACES = 16384, MAX_SHAPES = 7600 };

/* All zeros is empty. */
struct shapes {
    struct shape_place {
        uint16_t number : 13; /* the index plus one */
        uint16_t check : 3;   /* more bits of the hash */
    } places[SHAPE_PLACES];
    uint32_t count;
    uint32_t prefetched; /* bytes of this structure, since the burst began */
    _Alignas(64) struct shape {
        uint64_t key;
        /* The instruction after its `bytes`, with a displacement of zero. */
        uint8_t rest[sizeof(struct instruction) - offsetof(struct instruction, used)];
    } known[MAX_SHAPES];
};

/* The same as `decode`. */
bool shapes_decode(struct shapes *shapes, struct instruction *instruction, uint64_t pc,
                   const uint8_t *bytes, size_t available);

#endif

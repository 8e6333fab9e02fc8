#include "sampler/burst/chance.h"

#include <stdatomic.h>

static _Atomic uint64_t state;

void chance_seed(uint64_t seed)
{
    state = seed;
}

uint64_t chance_draw(void)
{
    uint64_t mixed = atomic_fetch_add(&state, 0x9e3779b97f4a7c15U);
    mixed = (mixed ^ mixed >> 32) * 0xd6e8feb86659fd93U;
    mixed = (mixed ^ mixed >> 32) * 0xd6e8feb86659fd93U;
    return mixed ^ mixed >> 32;
}

/* A multiplier whose continued fraction has only small terms spreads any run of adjacent lines
 * almost evenly, so an array is sampled far more exactly than at random. */
struct line_hash chance_hash(void)
{
    uint64_t terms = chance_draw(), fraction = 0x9e3779b9;
    for (int term = 0; term < 20; term++, terms >>= 2)
        fraction = UINT64_MAX / (((1 + (terms & 3) % 3) << 32) + fraction);
    return (struct line_hash){(uint32_t)fraction | 1, (uint32_t)chance_draw()};
}

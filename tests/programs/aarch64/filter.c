/* The NEON filter agrees with the scalar one, and leaves every vector register as it was. */
#include "sampler/burst/filter.h"

#include <assert.h>
#include <string.h>

#include "base/random.h"

enum { ROOM = MOST_FILTERED + FILTER_OVERRUN };

#define MOVE_VECTORS(way, memory)                                                       \
    __asm__ volatile(                                                                   \
        ".irp n, 0,1,2,3,4,5,6,7,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31\n" way \
        " q\\n, [%0, 16 * \\n]\n.endr"                                                  \
        :                                                                               \
        : "r"(memory)                                                                   \
        : "memory")

int main(void)
{
    static uint64_t entries[ROOM], vectors[64];
    static uint16_t matches[2][ROOM];
    static uint8_t tagged[2][ROOM / 8];
    uint64_t seed = 3, total = 0;
    for (size_t at = 0; at < ROOM; at++)
        entries[at] = mrc_draw(&seed) >> mrc_draw_below(&seed, 24);
    for (unsigned round = 0; round < 300; round++) {
        struct filter filter = {{(uint32_t)mrc_draw(&seed) | 1, (uint32_t)mrc_draw(&seed)},
                                level_threshold(round % 7),
                                (unsigned)mrc_draw_below(&seed, 31)};
        size_t count = round < 130 ? round : MOST_FILTERED - mrc_draw_below(&seed, 70);
        size_t found = filter_scalar(&filter, entries, count, matches[0], tagged[0]);
        memcpy(vectors, entries + round, sizeof vectors);
        filter_function *run = filter_fastest();
        MOVE_VECTORS("ldr", vectors);
        size_t also_found = run(&filter, entries, count, matches[1], round % 3 ? tagged[1] : NULL);
        MOVE_VECTORS("str", vectors);
        assert(!memcmp(vectors, entries + round, sizeof vectors));
        assert(also_found == found && !memcmp(matches[0], matches[1], found * sizeof **matches));
        for (size_t at = 0; round % 3 && at < count; at++)
            assert(((tagged[0][at / 8] ^ tagged[1][at / 8]) >> at % 8 & 1) == 0);
        total += found;
    }
    assert(total > 100000);
}

/* The filter, with NEON, which every AArch64 processor that runs Linux programs has. */
#include "sampler/burst/filter.h"

/* In the order in which neon.S loads them. */
struct constants {
    uint32_t line_mask, multiplier, salt, threshold;
    int64_t shift; /* to the left */
    uint64_t bit_of_each_byte;
};

__attribute__((visibility("hidden"))) void test_sixteens(const struct constants *constants,
                                                         const uint64_t *entries, size_t sixteens,
                                                         void *tracked, void *tagged);

static size_t filter_neon(const struct filter *filter, const uint64_t *entries, size_t count,
                          uint16_t *matches, uint8_t *tagged)
{
    if (!count)
        return 0;
    struct constants constants = {
        line_mask(filter), filter->hash.multiplier,      filter->hash.salt,
        filter->threshold, -(int64_t)filter->line_shift, 0x8040201008040201};
    uint64_t tracked[MOST_FILTERED / 64 + 1], unwanted[MOST_FILTERED / 64];
    tracked[count / 64] = 0;
    test_sixteens(&constants, entries, (count + 15) / 16, tracked, tagged ?: (uint8_t *)unwanted);
    tracked[count / 64] &= (UINT64_C(1) << count % 64) - 1;
    size_t found = 0;
    for (size_t first = 0; first < count; first += 64)
        for (uint64_t bits = tracked[first / 64]; bits; bits &= bits - 1)
            matches[found++] = (uint16_t)(first + (size_t)__builtin_ctzll(bits));
    return found;
}

filter_function *filter_fastest(void)
{
    return filter_neon;
}

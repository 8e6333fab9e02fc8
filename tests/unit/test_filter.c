/* Every form of the filter against the definition of a tracked line. */
#include <stdio.h>

#include "base/random.h"
#include "sampler/burst/x86_64/vector_filter.h"
#include "tests/unit/support/checks.h"

#ifdef __x86_64__
enum { MOST = 705 };

static void check(size_t (*run)(const struct filter *, const uint64_t *, size_t, uint16_t *,
                                uint8_t *))
{
    uint64_t seed = 3, entries[MOST + FILTER_OVERRUN], total = 0;
    uint16_t matches[MOST + FILTER_OVERRUN];
    uint8_t tagged[(MOST + FILTER_OVERRUN) / 8];
    for (int round = 0; round < 2000; round++) {
        struct filter filter = {{(uint32_t)mrc_draw(&seed) | 1, (uint32_t)mrc_draw(&seed)},
                                level_threshold(round % 7),
                                (unsigned)mrc_draw_below(&seed, 31)};
        for (size_t at = 0; at < MOST + FILTER_OVERRUN; at++)
            entries[at] = mrc_draw(&seed) >> mrc_draw_below(&seed, 24);
        size_t count = mrc_draw_below(&seed, MOST + 1), expected = 0;
        size_t found = run(&filter, entries, count, matches, round % 3 ? tagged : NULL);
        for (size_t at = 0; round % 3 && at < count; at++)
            assert_int_equal(tagged[at / 8] >> at % 8 & 1, entries[at] >> TAG_SHIFT != 0);
        for (size_t at = 0; at < count; at++)
            if (hash_line(filter.hash, (entries[at] & ADDRESS_MASK) >> filter.line_shift) <=
                filter.threshold)
                assert_int_equal(matches[expected++], at);
        assert_int_equal(found, expected);
        total += found;
    }
    assert_true(total > 100000);
}

static void scalar(void **state)
{
    (void)state;
    check(filter_scalar);
}

static void avx2(void **state)
{
    (void)state;
    if (!__builtin_cpu_supports("avx2"))
        skip();
    check(filter_avx2);
}

static void avx512(void **state)
{
    (void)state;
    if (!__builtin_cpu_supports("avx512vbmi2"))
        skip();
    check(filter_avx512);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(scalar), cmocka_unit_test(avx2),
                                       cmocka_unit_test(avx512)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
#else
int main(void)
{
    puts("the filter is for x86-64");
    return 77;
}
#endif

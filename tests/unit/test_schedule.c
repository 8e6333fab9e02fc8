/* The weights of `continuous`, against counts of what they stand for. */
#include <stdio.h>

#include "tests/unit/support/checks.h"

#ifdef __x86_64__
#include "analysis/continuous/reservoir.h"
#include "base/random.h"
#include "sampler/burst/chance.h"
#include "sampler/burst/schedule.h"

enum { MEBI = 1 << 20 };

/* A steady program has a short unsteady spell now and then. The schedule grows dense in each, which
 * must not make them count for more. */
static void a_schedule_that_adapts_has_no_bias(void **state)
{
    (void)state;
    const uint64_t cycle = 1009 * (uint64_t)MEBI, spell = 7 * (uint64_t)MEBI, run = 4000 * cycle;
    struct schedule schedule = {0};
    struct stretch_plan plan = {0};
    uint64_t in_spells = 0, stretches = 0, random = 1;
    chance_seed(1);
    for (uint64_t visits = 0; plan.period_end < run; stretches++) {
        uint64_t period_start = plan.period_end;
        plan = schedule_next(&schedule, 1, &plan, visits);
        assert_true(plan.start >= period_start && plan.end <= plan.period_end);
        assert_int_equal(plan.period, plan.period_end - period_start);
        bool is_in_spell = plan.start % cycle < spell;
        in_spells += is_in_spell ? plan.period : 0;
        visits = is_in_spell ? mrc_draw_below(&random, 2000) : 4000;
    }
    assert_near((double)in_spells / (double)run * (double)cycle / (double)spell, 1, 0.03);
    assert_true(stretches < run / tier_at(1).period / 2);
}

static void more_lines_are_followed_only_while_they_are_few(void **state)
{
    (void)state;
    struct schedule schedule = {0};
    struct stretch_plan plan = {0};
    for (int phase = 0; phase < 4; phase++) {
        uint64_t visits_to_every_line = phase % 2 ? 100000 : 5000;
        for (int stretch = 0; stretch < 20; stretch++)
            plan = schedule_next(&schedule, 2, &plan, visits_to_every_line >> plan.level);
        assert_int_equal(plan.level < tier_at(2).level, phase % 2 == 0);
    }
}

/* Many light samples come first, as when the whole-run tier begins with every line. */
static void a_reservoir_keeps_the_weight_of_each_kind(void **state)
{
    (void)state;
    enum { KINDS = 4, WEIGHT_OF_A_KIND = 1 << 16, ROUNDS = 40 };
    static struct mrc_reuse_sample samples[MRC_RESERVOIR_CLASSES * 512];
    double weights[KINDS] = {0};
    uint64_t random = 2;
    for (int round = 0; round < ROUNDS; round++) {
        struct mrc_reservoir reservoir = {0};
        struct mrc_reservoir_class *class = mrc_reservoir_class_of(&reservoir, 100, false);
        for (uint64_t kind = 0; kind < KINDS; kind++) {
            struct mrc_reuse_sample sample = {.pc = kind, .weight = 1 << 4 * kind};
            for (int left = WEIGHT_OF_A_KIND >> 4 * kind; left; left--)
                if (mrc_reservoir_wants(class, sample.weight, (uint32_t)mrc_draw(&random)))
                    mrc_reservoir_add(class, &sample, &random);
        }
        mrc_reservoir_shrink(&reservoir, 100, &random);
        const struct mrc_reuse_sample *end = mrc_reservoir_write(&reservoir, 1, samples);
        assert_in_range(end - samples, 50, 100);
        for (const struct mrc_reuse_sample *sample = samples; sample < end; sample++)
            weights[sample->pc] += sample->weight / ROUNDS / WEIGHT_OF_A_KIND;
        mrc_reservoir_free(&reservoir);
    }
    for (int kind = 0; kind < KINDS; kind++)
        assert_near(weights[kind], 1, 0.04);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_schedule_that_adapts_has_no_bias),
        cmocka_unit_test(more_lines_are_followed_only_while_they_are_few),
        cmocka_unit_test(a_reservoir_keeps_the_weight_of_each_kind),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
#else
int main(void)
{
    puts("the agent is for x86-64");
    return 77;
}
#endif

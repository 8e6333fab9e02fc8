#include "sampler/burst/schedule.h"

#include <sys/param.h>

#include "sampler/burst/chance.h"

enum { STEADINESS_TIER = 1, SHARE_TIER = 2 };

enum {
    /* Stretches begin back to back and draw apart, so that a short run has this many at least. */
    STRETCHES_TO_DOUBLE = 160,
    ALIKE_WITHIN = 8, /* an eighth */
    ALIKE_TO_DOUBLE = 24,
    /* With fewer visits than this in its shortest intervals, a tier's distances are mostly blur. */
    FEWEST_VISITS_IN_INTERVAL = 32,
    STRETCHES_TO_JUDGE_LINES = 8,
    FEW_LINES_LEVEL = 2,
    FEW_LINES_HALVINGS = 2,
    /* Each is a few milliseconds of work. */
    MATCHES_AT_EACH_LEVEL = 2 << 20,
    VISITS_AT_EACH_LEVEL = 16 << 10,
};

static void judge_steadiness(struct schedule *schedule, uint64_t visits)
{
    uint64_t least = MIN(visits, schedule->last_visits), most = MAX(visits, schedule->last_visits);
    schedule->alike = most - least < least / ALIKE_WITHIN ? schedule->alike + 1 : 0;
    schedule->last_visits = visits;
}

static void judge_lines(struct schedule *schedule, unsigned level, uint64_t visits)
{
    struct tier tier = tier_at(SHARE_TIER);
    schedule->recent_visits += visits >> (tier.level - level);
    if (++schedule->recent_stretches < STRETCHES_TO_JUDGE_LINES)
        return;
    schedule->has_few_lines = schedule->recent_visits * tier_shortest(SHARE_TIER) <
                              FEWEST_VISITS_IN_INTERVAL * schedule->recent_stretches * tier.stretch;
    schedule->recent_visits = schedule->recent_stretches = 0;
}

/* A program with few lines seldom misses, and it takes more stretches to see how often. Those have
 * few visits, and so are cheap. */
static uint64_t period_after(const struct schedule *schedule, unsigned index, uint64_t position)
{
    struct tier tier = tier_at(index);
    uint64_t period = MIN(position / STRETCHES_TO_DOUBLE, tier.period);
    if (!schedule->has_few_lines)
        period <<= MIN(schedule->alike / ALIKE_TO_DOUBLE, MOST_PERIOD_DOUBLINGS);
    else if (index == STEADINESS_TIER)
        period >>= FEW_LINES_HALVINGS;
    return MAX(period, tier.stretch);
}

struct stretch_plan schedule_next(struct schedule *schedule, unsigned index,
                                  const struct stretch_plan *last, uint64_t visits)
{
    struct tier tier = tier_at(index);
    if (index == STEADINESS_TIER)
        judge_steadiness(schedule, visits);
    if (index == SHARE_TIER && last->end)
        judge_lines(schedule, last->level, visits);
    uint64_t period = period_after(schedule, index, last->period_end);
    uint64_t start = last->period_end + chance_draw() % (period - tier.stretch + 1);
    return (struct stretch_plan){.start = start,
                                 .end = start + tier.stretch,
                                 .period = period,
                                 .period_end = last->period_end + period,
                                 .hash = chance_hash(),
                                 .level = schedule->has_few_lines ? MIN(tier.level, FEW_LINES_LEVEL)
                                                                  : tier.level};
}

bool schedule_sheds_lines(unsigned level, uint64_t matches, uint64_t visits)
{
    return level < tier_at(WHOLE_RUN_TIER).level &&
           (matches >= MATCHES_AT_EACH_LEVEL || visits >= VISITS_AT_EACH_LEVEL);
}

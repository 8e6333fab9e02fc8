#include "sampler/burst/governor.h"

#include <sys/param.h>

#include "sampler/burst/chance.h"
#include "sampler/burst/group.h"
#include "sampler/sender.h"
#include "sampler/system.h"

enum {
    /* Of what long bursts are not promised. The aggregator needs about a third. */
    SHORT_SHARE_PERCENT = 70,
    MOST_UNSPENT_PPM = 10000,
    /* Start-up and translation pay off only over time, so this much of each may stay unpaid. */
    ALLOWED_DEBT_NS = 2 * NS_PER_MS,
    UNPAID_TRANSLATION_NS = 30 * NS_PER_MS,
    SHORT_DURATION_NS = 1 * NS_PER_MS,
    SHORT_BUDGET_NS = 700 * NS_PER_US,
    FIRST_SHORT_COST_NS = 100 * NS_PER_US,
    BURSTS_TO_REPAY = 16, /* a debt is repaid slowly, so that the timeline has no hole */
    MORE_BURSTS_IF_ERRATIC = 24,
    LEAST_LONG_BUDGET_NS = 1000 * NS_PER_US,
    MOST_SAVED_NS = 100 * NS_PER_MS,
    LEAST_LONG_DURATION_NS = 40 * NS_PER_MS,
    MOST_LONG_DURATION_NS = 400 * NS_PER_MS,
};

static struct {
    _Atomic int64_t balance_ns;
    _Atomic int64_t promised_ns;     /* to long bursts, whatever the balance */
    _Atomic uint64_t short_cost_ns;  /* a running mean, without translation */
    _Atomic uint64_t whole_cost_ns;  /* and with it, and with the aggregator's time */
    _Atomic uint64_t long_cost_ns;   /* the total */
    _Atomic uint64_t translation_ns; /* likewise */
    _Atomic uint64_t novelty;        /* a running mean */
    uint64_t began_ns;
} governor;

void governor_reset(uint64_t startup_ns)
{
    governor.balance_ns = -(int64_t)startup_ns;
    governor.short_cost_ns = governor.whole_cost_ns = FIRST_SHORT_COST_NS;
    governor.long_cost_ns = governor.translation_ns = governor.novelty = 0;
    governor.promised_ns = 0;
    chance_seed(read_ticks());
    governor.began_ns = sender_time();
    groups_reset();
}

/* It can change between two calls, so none belongs inside MIN or MAX. */
static uint64_t steadiness(void)
{
    return sender.channel->steadiness[sender.image % CHANNEL_HINTS];
}

static uint64_t blend(uint64_t from, uint64_t to, uint64_t part)
{
    return (from * (UINT8_MAX - part) + to * part) / UINT8_MAX;
}

/* An erratic program needs many short bursts above all. Of a steady one, fewer and longer bursts
 * tell more, and part of the budget can stay unspent. One that is half steady counts as erratic. */
static uint64_t by_steadiness(uint64_t if_erratic, uint64_t if_steady)
{
    uint64_t doubled = 2 * steadiness();
    return blend(if_erratic, if_steady, MAX(doubled, UINT8_MAX) - UINT8_MAX);
}

static uint64_t spent_ppm(void)
{
    uint64_t ppm = sender.settings.overhead_ppm;
    return by_steadiness(ppm, ppm - MIN(ppm / 2, MOST_UNSPENT_PPM));
}

static uint64_t long_bursts_ppm(void)
{
    return spent_ppm() * by_steadiness(20, 36) / 100;
}

static uint64_t short_bursts_ppm(void)
{
    uint64_t spent = spent_ppm(), for_long = long_bursts_ppm();
    return spent > for_long ? spent - for_long : 1;
}

static uint64_t short_burst_accesses(void)
{
    uint64_t mean = by_steadiness(24, 44) * 1024;
    return mean * 2 / 3 + chance_draw() % (mean * 2 / 3);
}

static void earn(struct thread *thread, uint64_t cpu_ns)
{
    uint64_t native_ns = cpu_ns - MIN(cpu_ns, thread->cpu_ns + thread->added_ns);
    uint64_t billed_ns = atomic_exchange(&sender.channel->unbilled_ns, 0);
    thread->cpu_ns = cpu_ns;
    thread->added_ns = 0;
    int64_t for_long = (int64_t)(native_ns / 1000 * long_bursts_ppm() / 1000);
    int64_t for_short = (int64_t)(native_ns / 1000 * short_bursts_ppm() / 1000);
    governor.whole_cost_ns += MIN(billed_ns, SHORT_BUDGET_NS) / 8;
    governor.promised_ns += for_long;
    governor.balance_ns += for_long + for_short - (int64_t)MIN(billed_ns, NS_PER_S);
    if (governor.balance_ns > MOST_SAVED_NS)
        governor.balance_ns = MOST_SAVED_NS;
}

static _Atomic uint8_t *long_burst_hint(void)
{
    return &sender.channel->wants_long_burst[sender.image % CHANNEL_HINTS];
}

/* Nobody knows when the program will end, so long bursts grow with what has been spent on them.
 * A steady program needs few, so its bursts grow faster and reach further.
 * One comes sooner when the aggregator sees a phase that has had none. */
static uint64_t worthwhile_ns(void)
{
    bool is_wanted = *long_burst_hint();
    uint64_t ns = governor.long_cost_ns * (is_wanted ? 8 : by_steadiness(25, 50)) / 100;
    return MIN(MAX(ns, LEAST_LONG_BUDGET_NS), MOST_SAVED_NS / (is_wanted ? 8 : 2));
}

static uint64_t savings_ns(void)
{
    int64_t balance = governor.balance_ns, promised = governor.promised_ns;
    return (uint64_t)MAX(MAX(balance, promised), 0);
}

static bool plan_long_burst(uint64_t budget_ns, struct plan *plan)
{
    /* Of two threads that saw the same savings, only one finds the promise still there. */
    if (!atomic_exchange(&governor.promised_ns, 0))
        return false;
    governor.balance_ns -= (int64_t)budget_ns;
    *long_burst_hint() = 0;
    /* A burst is one point on the timeline, so it stays a small part of the run. */
    uint64_t part_of_run_ns = (sender_time() - governor.began_ns) / 20;
    *plan = (struct plan){
        .hash = chance_hash(),
        .accesses = UINT64_MAX,
        .duration_ns = MIN(MAX(part_of_run_ns, LEAST_LONG_DURATION_NS), MOST_LONG_DURATION_NS),
        .budget_ns = budget_ns,
        .reserved_ns = budget_ns,
        .is_long = true};
    return true;
}

/* A thread on its own waits for a short burst that deserves a sequel, but not for ever. */
static bool is_time_for_long_burst(const struct thread *thread, uint64_t savings)
{
    uint64_t worthwhile = worthwhile_ns();
    return savings >= worthwhile && !group_awaits(thread) &&
           (savings >= MIN(2 * worthwhile, MOST_SAVED_NS) || group_size(thread) > 1);
}

struct plan governor_plan(struct thread *thread, uint64_t cpu_ns)
{
    struct plan plan = {.accesses = UINT64_MAX, .duration_ns = UINT64_MAX, .budget_ns = UINT64_MAX};
    if (sender.settings.full)
        return plan;
    earn(thread, cpu_ns);
    thread->last_burst_ns = sender_time();
    if (group_join(thread, &plan))
        return plan;
    uint64_t savings = savings_ns();
    if (is_time_for_long_burst(thread, savings) && plan_long_burst(savings, &plan) &&
        !group_summon(thread, &plan))
        return plan;
    return (struct plan){.accesses = short_burst_accesses(),
                         .duration_ns = SHORT_DURATION_NS,
                         .budget_ns = SHORT_BUDGET_NS,
                         .hash = chance_hash()};
}

/* Long bursts are there to tell what becomes of first touches, so the chance of one goes with how
 * fast those come. It rises steeply with the savings: only a rare chance is taken on little. */
bool governor_plan_sequel(const struct thread *thread, uint64_t novelty, struct plan *plan)
{
    enum { WHOLE = 64, MEMORY = 32, LEAST_WAIT = 4, NS_FOR_EACH_WAIT = 400 * NS_PER_US };
    uint64_t before = governor.novelty;
    uint64_t mean = before ? before + novelty / MEMORY - before / MEMORY : novelty;
    governor.novelty = mean;
    uint64_t savings = savings_ns(), worthwhile = worthwhile_ns();
    uint64_t saved = MIN(WHOLE * savings / worthwhile, 2 * WHOLE);
    uint64_t readiness = saved * saved * saved * saved / WHOLE / WHOLE / WHOLE;
    /* More short bursts pass while a longer one is saved for, so each has less of a chance. */
    uint64_t wait = MAX(worthwhile / NS_FOR_EACH_WAIT, LEAST_WAIT);
    return saved >= WHOLE / 3 && savings >= LEAST_LONG_BUDGET_NS / 2 &&
           chance_draw() % (wait * WHOLE * (mean + 1)) < readiness * novelty &&
           group_size(thread) == 1 && plan_long_burst(savings, plan);
}

/* A run of a few seconds never pays off its start. If it is erratic it has too few bursts as it
 * is, so its debt may grow further before they slow down. */
static uint64_t bursts_to_repay(void)
{
    const uint64_t full_ppm = 20000;
    uint64_t more = MORE_BURSTS_IF_ERRATIC * MIN(sender.settings.overhead_ppm, full_ppm) / full_ppm;
    uint64_t doubled = 2 * steadiness();
    return BURSTS_TO_REPAY + blend(more, 0, MIN(doubled, UINT8_MAX));
}

static uint64_t gap_to_repay_ns(void)
{
    int64_t debt = -governor.balance_ns - ALLOWED_DEBT_NS -
                   (int64_t)MIN(governor.translation_ns, UNPAID_TRANSLATION_NS);
    /* There is no use in going slower than a pace that leaves most of the budget to the debt. */
    uint64_t most_ns = governor.whole_cost_ns * 100 / blend(50, 24, steadiness());
    uint64_t owed_ns = (uint64_t)MAX(debt, 0) / bursts_to_repay();
    return MIN(owed_ns, most_ns) * PARTS_PER_MILLION / sender.settings.overhead_ppm;
}

static uint64_t next_gap_ns(const struct costs *last)
{
    if (sender.settings.overhead_ppm == PARTS_PER_MILLION)
        return 0;
    uint64_t gap =
        governor.short_cost_ns * PARTS_PER_MILLION / short_bursts_ppm() * 100 / SHORT_SHARE_PERCENT;
    /* Much code runs only once, above all at the start, so translation must not run far ahead. */
    gap = MAX(gap, MIN(last->translation_ns, 2 * SHORT_BUDGET_NS) / 2 * PARTS_PER_MILLION /
                       sender.settings.overhead_ppm);
    uint64_t to_repay = gap_to_repay_ns();
    gap = MAX(gap, to_repay);
    /* Jitter keeps bursts from locking on to a period of the program. */
    return gap / 2 + chance_draw() % (gap / 2 + 1);
}

void governor_settle(struct thread *thread, const struct plan *plan, const struct costs *costs)
{
    if (sender.settings.full) {
        thread_set_timer(thread, 0);
        return;
    }
    uint64_t added_ns = costs_added_ns(costs);
    thread->added_ns += added_ns;
    thread->traced_ns += (int64_t)(costs->counting_ns + costs->logging_ns + costs->engine_ns);
    governor.balance_ns += (int64_t)plan->reserved_ns - (int64_t)added_ns;
    governor.whole_cost_ns = (7 * governor.whole_cost_ns + MIN(added_ns, SHORT_BUDGET_NS)) / 8;
    governor.translation_ns += costs->translation_ns;
    if (plan->is_long)
        governor.long_cost_ns += added_ns;
    else if (costs->translation_ns < added_ns / 8)
        governor.short_cost_ns =
            (7 * governor.short_cost_ns + MIN(added_ns, 2 * governor.short_cost_ns)) / 8;
    thread_set_timer(thread, group_awaits(thread) ? 0 : next_gap_ns(costs));
}

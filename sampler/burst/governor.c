#include "sampler/burst/governor.h"

#include <sys/param.h>

#include "protocol/tunables.h"
#include "sampler/burst/chance.h"
#include "sampler/burst/group.h"
#include "sampler/sender.h"
#include "sampler/system.h"

static struct {
    struct {
        _Atomic uint64_t saved_ns, spent_ns;
    } kinds[LONG_KINDS];
    _Atomic uint64_t short_cost_ns; /* a running mean, without translation */
    uint64_t began_ns;
} governor;

void governor_bill(uint64_t ns)
{
    sender.channel->balance_ns -= (int64_t)ns;
}

void governor_reset(uint64_t startup_ns)
{
    for (int kind = 0; kind < LONG_KINDS; kind++)
        governor.kinds[kind].saved_ns = governor.kinds[kind].spent_ns = 0;
    governor.short_cost_ns = tunables.warm_up_ns;
    governor.began_ns = sender_time();
    governor_bill(startup_ns);
    chance_seed(read_ticks());
    groups_reset();
}

static uint64_t earned_in(uint64_t ns)
{
    return ns / 1000 * sender.settings.overhead_ppm / 1000;
}

/* A debt of this much stops the savings, and a credit of this much is as much as is kept. The
 * target may have written anything to the balance. */
static int64_t credit_limit_ns(void)
{
    return (int64_t)earned_in(tunables.repayment_ns) * (100 - (int64_t)tunables.long_percent) / 100;
}

static int64_t balance_ns(void)
{
    int64_t balance = sender.channel->balance_ns, limit = credit_limit_ns();
    if (balance > limit)
        sender.channel->balance_ns = limit;
    return MIN(MAX(balance, -limit), limit);
}

static void earn(struct thread *thread, uint64_t cpu_ns)
{
    uint64_t earned_ns = earned_in(cpu_ns - MIN(cpu_ns, thread->cpu_ns + thread->added_ns));
    /* A surplus is what short bursts could not spend, since they come at most once in a tick. */
    int64_t balance = balance_ns();
    uint64_t percent = balance > 0 ? 100 : balance > -credit_limit_ns() ? tunables.long_percent : 0;
    uint64_t saved_ns = earned_ns * percent / 100 / LONG_KINDS;
    for (int kind = 0; kind < LONG_KINDS; kind++)
        governor.kinds[kind].saved_ns += saved_ns;
    sender.channel->balance_ns += (int64_t)(earned_ns - saved_ns * LONG_KINDS);
    thread->cpu_ns = cpu_ns;
    thread->added_ns = 0;
}

/* Nobody knows when the run will end, so each long burst costs a share of all that its kind has
 * cost so far. Returns that, or 0 if it has not been saved yet. */
static uint64_t take_savings(int kind)
{
    uint64_t saved_ns = governor.kinds[kind].saved_ns;
    uint64_t due_ns = governor.kinds[kind].spent_ns * tunables.long_growth_percent[kind] / 100;
    if (saved_ns < MIN(MAX(due_ns, tunables.first_long_ns), LONGEST_BURST_NS / 4) ||
        !atomic_compare_exchange_strong(&governor.kinds[kind].saved_ns, &saved_ns, 0))
        return 0;
    governor.kinds[kind].spent_ns += saved_ns;
    return saved_ns;
}

static bool plan_long_burst(struct plan *plan)
{
    uint64_t budget_ns = 0;
    for (int kind = LONG_KINDS; kind-- && !budget_ns;)
        budget_ns = take_savings(kind);
    uint64_t part_of_run_ns = (sender_time() - governor.began_ns) / tunables.longest_part_of_run;
    if (budget_ns)
        *plan = (struct plan){.hash = RECAPTURE_HASH,
                              .accesses = UINT64_MAX,
                              .duration_ns = MIN(MAX(part_of_run_ns, budget_ns), LONGEST_BURST_NS),
                              .budget_ns = budget_ns,
                              .reserved_ns = budget_ns,
                              .is_long = true};
    return budget_ns;
}

/* Lengths and gaps vary, so that bursts do not lock on to a period of the program. */
static uint64_t roughly(uint64_t mean)
{
    return mean * 2 / 3 + chance_draw() % (mean * 2 / 3 + 1);
}

struct plan governor_plan(struct thread *thread, uint64_t cpu_ns)
{
    struct plan plan = {.accesses = UINT64_MAX, .duration_ns = UINT64_MAX, .budget_ns = UINT64_MAX};
    if (sender.settings.full)
        return plan;
    earn(thread, cpu_ns);
    thread->last_burst_ns = sender_time();
    if (group_join(thread, &plan) || (!group_awaits(thread) && group_size(thread) > 1 &&
                                      plan_long_burst(&plan) && !group_summon(thread, &plan)))
        return plan;
    return (struct plan){.accesses = roughly(tunables.short_accesses),
                         .duration_ns = tunables.short_budget_ns,
                         .budget_ns = tunables.short_budget_ns,
                         .hash = chance_hash()};
}

bool governor_plan_long(const struct thread *thread, struct plan *plan)
{
    return group_size(thread) == 1 && plan_long_burst(plan);
}

/* Short bursts may spend what the account earns, and its balance over the time for repayment. So
 * whatever else is billed slows them until the two are level. However deep the debt, they go on at
 * an eighth of the pace, since a hole in the timeline can never be filled. */
static uint64_t next_gap_ns(void)
{
    if (sender.settings.overhead_ppm == PARTS_PER_MILLION)
        return 0;
    int64_t limit_ns = credit_limit_ns();
    uint64_t allowed_ns = (uint64_t)MAX(limit_ns + balance_ns(), limit_ns / 8 + 1);
    return roughly(governor.short_cost_ns * tunables.repayment_ns / allowed_ns);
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
    sender.channel->balance_ns += (int64_t)plan->reserved_ns - (int64_t)added_ns;
    if (!plan->is_long) {
        uint64_t own_ns = added_ns - MIN(added_ns, costs->translation_ns);
        governor.short_cost_ns =
            (7 * governor.short_cost_ns + MIN(own_ns, tunables.short_budget_ns)) / 8;
    }
    thread_set_timer(thread, group_awaits(thread) ? 0 : next_gap_ns());
}

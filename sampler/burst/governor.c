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
    _Atomic uint64_t native_ns;     /* that its threads have run for */
} governor;

void governor_bill(uint64_t ns)
{
    sender.channel->balance_ns -= (int64_t)ns;
    sender.channel->billed_ns += ns;
}

void governor_reset(uint64_t startup_ns)
{
    for (int kind = 0; kind < LONG_KINDS; kind++)
        governor.kinds[kind].saved_ns = governor.kinds[kind].spent_ns = 0;
    governor.short_cost_ns = tunables.warm_up_ns;
    governor.native_ns = 0;
    governor_bill(startup_ns);
    chance_seed(read_ticks());
    groups_reset();
}

static uint64_t earned_in(uint64_t ns)
{
    return ns / 1000 * sender.settings.overhead_ppm / 1000;
}

/* How much of their shares bursts may spend, in percent. It is 100 while the account is level, and
 * reaches 0 at a debt, or 200 at a credit, of what `repayment_ns` earns. The target may have
 * written anything to the balance. */
static uint64_t throttle(void)
{
    int64_t balance = sender.channel->balance_ns, limit = (int64_t)earned_in(tunables.repayment_ns);
    if (balance > limit)
        sender.channel->balance_ns = balance = limit;
    return (uint64_t)((MAX(balance, -limit) + limit) * 100 / limit);
}

static void earn(struct thread *thread, uint64_t cpu_ns)
{
    uint64_t native_ns = cpu_ns - MIN(cpu_ns, thread->cpu_ns + thread->added_ns);
    uint64_t earned_ns = earned_in(native_ns);
    uint64_t saved_ns = earned_ns * tunables.long_percent / 100 * throttle() / 100 / LONG_KINDS;
    for (int kind = 0; kind < LONG_KINDS; kind++)
        governor.kinds[kind].saved_ns += saved_ns;
    sender.channel->balance_ns += (int64_t)(earned_ns - saved_ns * LONG_KINDS);
    governor.native_ns += native_ns;
    thread->cpu_ns = cpu_ns;
    thread->added_ns = 0;
}

/* Nobody knows when the run will end, so each long burst costs a share of all that its kind has
 * cost so far. Returns that, or 0 if it has not been saved yet. */
static uint64_t take_savings(int kind, uint64_t least_ns)
{
    uint64_t saved_ns = governor.kinds[kind].saved_ns;
    uint64_t due_ns = governor.kinds[kind].spent_ns * tunables.long_growth_percent[kind] / 100;
    if (saved_ns < MIN(MAX(due_ns, least_ns), LONGEST_BURST_NS / 4) ||
        !atomic_compare_exchange_strong(&governor.kinds[kind].saved_ns, &saved_ns, 0))
        return 0;
    governor.kinds[kind].spent_ns += saved_ns;
    return saved_ns;
}

/* Each of several threads also needs time to wait for the others. */
static bool plan_long_burst(struct plan *plan, uint32_t threads)
{
    uint64_t budget_ns = 0;
    for (int kind = LONG_KINDS; kind-- && !budget_ns;)
        budget_ns = take_savings(kind, tunables.first_long_ns * (2 * threads - 1));
    uint64_t part_of_run_ns = governor.native_ns / tunables.part_of_run;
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
    if (group_join(thread, &plan))
        return plan;
    uint32_t threads = group_awaits(thread) ? 1 : group_size(thread);
    if (threads > 1 && plan_long_burst(&plan, threads) && !group_summon(thread, &plan))
        return plan;
    return (struct plan){.accesses = roughly(tunables.short_accesses),
                         .duration_ns = tunables.short_budget_ns,
                         .budget_ns = tunables.short_budget_ns,
                         .hash = chance_hash()};
}

bool governor_plan_long(const struct thread *thread, struct plan *plan)
{
    return group_size(thread) == 1 && plan_long_burst(plan, 1);
}

/* An even pace gives the least sampling error, except that a run may end soon. However deep the
 * debt, short bursts go on, since a hole in the timeline can never be filled. */
static uint64_t next_gap_ns(void)
{
    if (sender.settings.overhead_ppm == PARTS_PER_MILLION)
        return 0;
    uint64_t even_ns = governor.short_cost_ns * 100 / tunables.short_percent * PARTS_PER_MILLION /
                       sender.settings.overhead_ppm;
    uint64_t early_ns = governor.native_ns / tunables.part_of_run, percent = throttle();
    return roughly(percent > tunables.least_throttle_percent
                       ? MIN(even_ns, early_ns) * 100 / percent
                       : even_ns * 100 / tunables.least_throttle_percent);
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

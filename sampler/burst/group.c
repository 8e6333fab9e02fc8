#include "sampler/burst/group.h"

#include "sampler/sender.h"
#include "sampler/system.h"

/* Timers fire on the kernel's tick, which comes to all processors at once, and at most 10 ms after
 * the last. Members meet at the tick after the summons, so the first need not wait long. */
enum { SAME_TICK_NS = 500 * NS_PER_US, GATHERING_NS = 21 * NS_PER_MS };
enum { LATEST_END_NS = 2 * LONGEST_BURST_NS };
enum { BUSY_WITHIN_NS = 400 * NS_PER_MS, MOST_SUMMONED = 64 };

static struct {
    _Atomic uint32_t id;       /* odd while its plan is being written */
    _Atomic uint32_t finished; /* the last id that did */
    _Atomic uint32_t absent, arrivals;
    _Atomic uint64_t process_ns; /* its clock at the first arrival */
    _Atomic uint64_t summoned_ns;
    _Atomic uint64_t reserved_ns; /* for the first to come to account for */
    struct plan plan;
} group;

void groups_reset(void)
{
    group.id = group.finished = 0;
    sender.lets_aggregator_sleep = false;
}

static bool is_busy(const struct thread *thread, uint64_t now_ns)
{
    return thread->timer && thread->last_burst_ns + BUSY_WITHIN_NS > now_ns;
}

uint32_t group_size(const struct thread *leader)
{
    uint64_t now_ns = sender_time();
    uint32_t members = 1;
    for (unsigned index = 0; index < threads_used(); index++)
        members += thread_at(index) != leader && is_busy(thread_at(index), now_ns);
    return members;
}

bool group_summon(const struct thread *leader, const struct plan *plan)
{
    uint64_t now_ns = sender_time();
    uint32_t members = group_size(leader), id = group.id;
    bool last_is_over = id == group.finished || now_ns > group.summoned_ns + LATEST_END_NS;
    if (last_is_over)
        sender.lets_aggregator_sleep = false;
    if (members == 1 || id & 1 || !last_is_over ||
        !atomic_compare_exchange_strong(&group.id, &id, id + 1))
        return false;
    if (members > sender.settings.cpus && sender.settings.cpus)
        members = sender.settings.cpus;
    group.plan = *plan;
    group.plan.group = id + 2;
    group.plan.budget_ns /= members;
    group.reserved_ns = plan->reserved_ns;
    group.absent = members;
    group.arrivals = 0;
    group.summoned_ns = now_ns;
    group.id = id + 2;
    for (unsigned index = 0, summoned = 0; index < threads_used() && summoned < MOST_SUMMONED;
         index++)
        if (thread_at(index) != leader && is_busy(thread_at(index), now_ns)) {
            thread_set_timer(thread_at(index), 0);
            summoned++;
        }
    return true;
}

bool group_awaits(const struct thread *thread)
{
    uint32_t id = group.id;
    return !(id & 1) && id != group.finished && id != thread->last_group &&
           sender_time() <= group.summoned_ns + LATEST_END_NS;
}

bool group_join(struct thread *thread, struct plan *plan)
{
    uint32_t id = group.id;
    if (!group_awaits(thread) || sender_time() < group.summoned_ns + SAME_TICK_NS)
        return false;
    struct plan common = group.plan;
    if (id & 1 || group.id != id)
        return false;
    *plan = common;
    plan->reserved_ns = atomic_exchange(&group.reserved_ns, 0);
    thread->last_group = id;
    if (!group.arrivals++)
        group.process_ns = clock_ns(CLOCK_PROCESS_CPUTIME_ID);
    sender.lets_aggregator_sleep = true;
    for (uint32_t absent = group.absent; absent;)
        if (atomic_compare_exchange_weak(&group.absent, &absent, absent - 1))
            break;
    return true;
}

/* The wait is in the caller's own time, since on a busy host all of them may be kept waiting. */
bool group_is_gathering(uint32_t id, uint64_t waited_ns)
{
    return id && id == group.id && group.absent && waited_ns < GATHERING_NS;
}

/* On a busy host, ticks can miss a thread that runs in short turns for a long time. */
bool group_is_deserted(uint32_t id, uint64_t began_cpu_ns)
{
    return id && id == group.id && group.arrivals == 1 &&
           clock_ns(CLOCK_PROCESS_CPUTIME_ID) - group.process_ns >
               (clock_ns(CLOCK_THREAD_CPUTIME_ID) - began_cpu_ns) * 5 / 4;
}

void group_finish(uint32_t id)
{
    if (!id || id != group.id)
        return;
    group.finished = id;
    sender.lets_aggregator_sleep = false;
}

bool group_is_finished(uint32_t id)
{
    return id && (id != group.id || id == group.finished);
}

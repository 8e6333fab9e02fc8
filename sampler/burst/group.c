#include "sampler/burst/group.h"

#include "sampler/sender.h"
#include "sampler/system.h"

/* Timers fire on the kernel's tick, which may be 10 ms away. */
enum { GATHERING_NS = 11 * NS_PER_MS, LATEST_END_NS = 600 * NS_PER_MS };
enum { BUSY_WITHIN_NS = 400 * NS_PER_MS, MOST_SUMMONED = 64 };

static struct {
    _Atomic uint32_t id;       /* odd while its plan is being written */
    _Atomic uint32_t finished; /* the last id that did */
    _Atomic uint32_t absent;
    _Atomic uint64_t summoned_ns;
    struct plan plan;
} group;

void groups_reset(void)
{
    group.id = group.finished = 0;
}

static bool is_busy(const struct thread *thread, uint64_t now_ns)
{
    return thread->timer && thread->last_burst_ns + BUSY_WITHIN_NS > now_ns;
}

void group_summon(struct thread *leader, struct plan *plan)
{
    uint64_t now_ns = sender_time();
    uint32_t members = 1, id = group.id;
    for (unsigned index = 0; index < threads_used(); index++)
        members += thread_at(index) != leader && is_busy(thread_at(index), now_ns);
    bool last_is_over = id == group.finished || now_ns > group.summoned_ns + LATEST_END_NS;
    if (members == 1 || id & 1 || !last_is_over ||
        !atomic_compare_exchange_strong(&group.id, &id, id + 1))
        return;
    if (members > sender.settings.cpus && sender.settings.cpus)
        members = sender.settings.cpus;
    plan->group = leader->last_group = id + 2;
    plan->budget_ns /= members;
    group.plan = *plan;
    group.plan.reserved_ns = 0;
    group.absent = members - 1;
    group.summoned_ns = now_ns;
    group.id = id + 2;
    for (unsigned index = 0, summoned = 0; index < threads_used() && summoned < MOST_SUMMONED;
         index++)
        if (thread_at(index) != leader && is_busy(thread_at(index), now_ns)) {
            thread_set_timer(thread_at(index), 0);
            summoned++;
        }
}

bool group_join(struct thread *thread, struct plan *plan)
{
    uint32_t id = group.id;
    if (id & 1 || id == group.finished || id == thread->last_group ||
        sender_time() > group.summoned_ns + LATEST_END_NS)
        return false;
    *plan = group.plan;
    if (group.id != id)
        return false;
    thread->last_group = id;
    for (uint32_t absent = group.absent; absent;)
        if (atomic_compare_exchange_weak(&group.absent, &absent, absent - 1))
            break;
    return true;
}

bool group_is_gathering(uint32_t id)
{
    return id && id == group.id && group.absent && sender_time() < group.summoned_ns + GATHERING_NS;
}

void group_finish(uint32_t id)
{
    if (id && id == group.id)
        group.finished = id;
}

bool group_is_finished(uint32_t id)
{
    return id && (id != group.id || id == group.finished);
}

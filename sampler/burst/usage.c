#include "sampler/burst/usage.h"

#include <sys/param.h>
#include <sys/resource.h>

#include "protocol/ring.h"
#include "sampler/burst/cache.h"
#include "sampler/burst/fetches.h"
#include "sampler/burst/regions.h"
#include "sampler/system.h"

enum {
    MOST_KERNEL_PERCENT = 85,
    MOST_INHERITED_BYTES = 64 << 20,
    CODE_BYTES = 2 << 20, /* the C library and the agent, which are resident and hold no data */
};

static struct rusage usage_of(int who)
{
    struct rusage usage = {0};
    SYS(getrusage, who, &usage);
    return usage;
}

static uint64_t faults_in(const struct rusage *usage)
{
    return (uint64_t)(usage->ru_minflt + usage->ru_majflt);
}

static uint64_t ns_of(struct timeval time)
{
    return (uint64_t)time.tv_sec * NS_PER_S + (uint64_t)time.tv_usec * NS_PER_US;
}

/* The user clock counts ticks, which on a busy host can miss a thread for long. This user time is
 * the thread's exact CPU time, divided in the proportion of its ticks. */
struct gap usage_take_gap(struct thread *thread, uint64_t cpu_ns, struct fault_watch *watch)
{
    struct rusage usage = usage_of(RUSAGE_THREAD);
    uint64_t user_ns = ns_of(usage.ru_utime), in_user_ns = user_ns - MIN(user_ns, thread->user_ns);
    if (!thread->user_ns) /* the thread may be older than the recording */
        in_user_ns = MIN(in_user_ns, cpu_ns);
    int64_t gap_ns = (int64_t)in_user_ns - thread->traced_ns;
    thread->user_ns = user_ns;
    thread->traced_ns = MAX(-gap_ns, 0);
    *watch = (struct fault_watch){.faults_before = faults_in(&usage)};
    return (struct gap){(uint64_t)MAX(gap_ns, 0),
                        cpu_ns > in_user_ns ? 100 * (cpu_ns - in_user_ns) / cpu_ns : 0};
}

/* Each fault took at most the thread's system time, shared among all its faults. */
uint64_t usage_kernel_percent(const struct fault_watch *watch)
{
    if (!watch->traced_ns)
        return 0;
    struct rusage usage = usage_of(RUSAGE_THREAD);
    uint64_t faults = faults_in(&usage) - watch->faults_before;
    if (!faults)
        return 0;
    uint64_t kernel_ns = faults * (ns_of(usage.ru_stime) / faults_in(&usage));
    return MIN(100 * kernel_ns / watch->traced_ns, MOST_KERNEL_PERCENT);
}

/* The kernel's peak includes that of whoever called exec. Until the program has passed that, its
 * page faults say more. */
void usage_measure_memory(struct burst_begin_record *record)
{
    static _Atomic uint64_t first_peak;
    struct rusage usage = usage_of(RUSAGE_SELF);
    uint64_t peak = (uint64_t)usage.ru_maxrss * 1024, none = 0;
    atomic_compare_exchange_strong(&first_peak, &none, peak);
    record->page_faults = faults_in(&usage);
    if (peak == first_peak && peak < MOST_INHERITED_BYTES)
        peak = MIN(peak, record->page_faults * page_bytes() + CODE_BYTES);
    record->resident_bytes = peak - MIN(peak * 7 / 8, caches_memory() + RING_BYTES + CODE_BYTES);
    if (logs_fetches()) { /* the memory and its faults are mostly those of data */
        record->resident_bytes = MIN(peak, regions_code_bytes());
        record->page_faults = 0;
    }
}

#include "record/attach/inject/adopter.h"

#include <pthread.h>
#include <semaphore.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <time.h>

#include "base/debug.h"
#include "base/proc.h"
#include "base/thread.h"

enum { STAT_USER_TIME = 14, NS_PER_MS = 1000000, NS_PER_S = 1000000000 };
/* Looking becomes rarer as the recording goes on, and takes a small share of a processor. */
enum { LEAST_PERIOD_MS = 10, MOST_PERIOD_MS = 1000, PERIODS_IN_AGE = 20, PERIOD_OVER_COST = 500 };

struct adopter {
    struct visit visit;
    struct mrc_error error;
    pthread_t thread;
    sem_t stopping;
    size_t count;
    struct waiting {
        pid_t tid;
        uint64_t user_time;
    } threads[];
};

static uint64_t own_cpu_ns(void)
{
    struct timespec used;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &used);
    return (uint64_t)used.tv_sec * NS_PER_S + (uint64_t)used.tv_nsec;
}

/* False once nothing more is to be done for it. */
static bool look_at(struct adopter *adopter, struct waiting *thread, bool is_first_look)
{
    char stat[1024];
    if (mrc_proc_read_thread(adopter->visit.process, thread->tid, "stat", stat, sizeof stat) <= 0)
        return false;
    const char *name_end = strrchr(stat, ')');
    uint64_t user_time = mrc_stat_field(stat, STAT_USER_TIME);
    if (is_first_look)
        thread->user_time = user_time;
    if (user_time == thread->user_time && name_end && name_end[2] != 'R')
        return true;
    adopter->visit.wanted = thread->tid;
    enum outcome outcome = visit_until_settled(&adopter->visit, 0);
    mrc_debug(DEBUG_AGENT, "adopting thread %d: %s", thread->tid,
              outcome == DONE ? "done" : adopter->error.message);
    return outcome == AGAIN;
}

static void look(struct adopter *adopter, bool is_first_look)
{
    for (size_t at = adopter->count; at-- > 0;)
        if (!look_at(adopter, &adopter->threads[at], is_first_look))
            adopter->threads[at] = adopter->threads[--adopter->count];
}

static bool is_stopped_within(struct adopter *adopter, uint64_t period_ns)
{
    uint64_t until_ns = monotonic_ns() + period_ns;
    struct timespec until = {(time_t)(until_ns / NS_PER_S), (long)(until_ns % NS_PER_S)};
    return !sem_clockwait(&adopter->stopping, CLOCK_MONOTONIC, &until);
}

static void *keep_looking(void *argument)
{
    struct adopter *adopter = argument;
    uint64_t began_ns = monotonic_ns(), period_ns = LEAST_PERIOD_MS * (uint64_t)NS_PER_MS;
    while (adopter->count && !is_stopped_within(adopter, period_ns)) {
        uint64_t cpu_before_ns = own_cpu_ns();
        look(adopter, false);
        period_ns = MAX(LEAST_PERIOD_MS * (uint64_t)NS_PER_MS,
                        (monotonic_ns() - began_ns) / PERIODS_IN_AGE);
        period_ns = MAX(MIN(period_ns, MOST_PERIOD_MS * (uint64_t)NS_PER_MS),
                        (own_cpu_ns() - cpu_before_ns) * PERIOD_OVER_COST);
    }
    return NULL;
}

struct adopter *adopter_start(const struct visit *started)
{
    pid_t *tids;
    size_t count = mrc_proc_threads(started->process, &tids);
    struct adopter *adopter = calloc(1, sizeof *adopter + count * sizeof *adopter->threads);
    for (size_t at = 0; adopter && at < count; at++)
        if (tids[at] != started->visited || !started->request.adopted_caller)
            adopter->threads[adopter->count++].tid = tids[at];
    free(tids);
    if (!adopter)
        return NULL;
    adopter->visit = (struct visit){.process = started->process,
                                    .pid = started->pid,
                                    .image = started->image,
                                    .request.operation = ATTACH_ADOPT,
                                    .error = &adopter->error};
    look(adopter, true);
    sem_init(&adopter->stopping, 0, 0);
    if (adopter->count && mrc_thread_start(&adopter->thread, keep_looking, adopter))
        return adopter;
    free(adopter);
    return NULL;
}

void adopter_stop(struct adopter *adopter)
{
    if (!adopter)
        return;
    sem_post(&adopter->stopping);
    pthread_join(adopter->thread, NULL);
    free(adopter);
}

/* Lets a program work for long enough to be sampled, on any machine. Bursts begin at timer ticks
 * and are paid for from CPU time, and on a busy host either clock can fall far behind the other. */
#ifndef TESTS_PROGRAMS_CPU_TIME_H
#define TESTS_PROGRAMS_CPU_TIME_H

#include <stdbool.h>
#include <time.h>

enum { THREAD_USER_CLOCK = -3 }; /* which moves a tick at a time */

struct cpu_time {
    double ticked_ms, exact_ms;
};

static inline double clock_ms(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (double)now.tv_sec * 1e3 + (double)now.tv_nsec / 1e6;
}

static inline struct cpu_time cpu_time_now(void)
{
    return (struct cpu_time){clock_ms(THREAD_USER_CLOCK), clock_ms(CLOCK_THREAD_CPUTIME_ID)};
}

/* The exact clock comes last, because reading it can end a time slice just before its tick. */
static inline bool has_run_for(double ms, struct cpu_time since)
{
    return clock_ms(THREAD_USER_CLOCK) >= since.ticked_ms + ms &&
           clock_ms(CLOCK_THREAD_CPUTIME_ID) >= since.exact_ms + ms;
}

#define FOR_AT_LEAST_MS(ms) for (struct cpu_time began = cpu_time_now(); !has_run_for(ms, began);)

#endif

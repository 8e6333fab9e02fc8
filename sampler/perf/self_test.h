/* Checks a source against patterns whose intervals are known, because events can open and then
 * never fire, or count something else. */
#ifndef SAMPLER_PERF_SELF_TEST_H
#define SAMPLER_PERF_SELF_TEST_H

#include "sampler/perf/watcher.h"

/* Reads the first `words` words of each of `lines` lines, in order, again and again. One access in
 * `words` then has an interval of (lines - 1) * words + 1, and the others of 1. */
struct perf_pattern {
    size_t lines, words;
    size_t watches;    /* enough to judge by */
    unsigned limit_ms; /* of the pattern's CPU time */
    /* One pass over the data; NULL for plain loads. */
    void (*walk)(const volatile uint64_t *data, size_t lines, size_t words);
};

struct perf_verdict {
    struct perf_tally tally;
    size_t outcomes;
    double expected_interval, interval; /* the second: the median of the long ones, or 0 */
    double expected_share, share;       /* of the accesses with a long interval */
};

/* The error says what went wrong, and what to do. The verdict is filled either way. */
int perf_self_test(const struct perf_plan *plan, const struct perf_pattern *pattern,
                   struct perf_verdict *verdict, struct mrc_error *error);
int perf_judge(const struct perf_pattern *pattern, const struct mrc_stretch *stretch,
               struct perf_verdict *verdict, struct mrc_error *error);
/* Needs no PMU. */
int perf_check_watchpoints(struct mrc_error *error);

#endif

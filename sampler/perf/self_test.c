#include "sampler/perf/self_test.h"

#include <math.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "sampler/perf/follower.h"

/* The counters of AMD and Arm include some speculative accesses. */
static const double LEAST_RATIO = 0.8, GREATEST_RATIO = 1.4;
static const double TEST_OVERHEAD = 0.25;
enum { LINE_WORDS = PERF_LINE_BYTES / 8, ACCESSES_PER_ROUND = 1 << 20, PROBE_WRITES = 10 };

struct trial {
    const struct perf_plan *plan;
    const struct perf_pattern *pattern;
    const volatile uint64_t *data;
    struct perf_progress progress;
    struct mrc_error *error;
};

/* `register` keeps an unoptimized build from adding accesses of its own. */
static void walk_plainly(const volatile uint64_t *data, size_t lines, size_t words)
{
    register const volatile uint64_t *first = data, *end = data + lines * LINE_WORDS;
    register size_t width = words;
    for (register size_t passes = ACCESSES_PER_ROUND / (lines * words) + 1; passes > 0; passes--)
        for (register const volatile uint64_t *line = first; line < end; line += LINE_WORDS)
            for (register size_t word = 0; word < width; word++)
                (void)line[word];
}

static int run_trial(struct trial *trial)
{
    const struct perf_pattern *pattern = trial->pattern;
    struct perf_system *system = trial->plan->system;
    struct perf_follower *follower =
        perf_follow(trial->plan, gettid(), false, TEST_OVERHEAD, trial->error);
    if (!follower)
        return -1;
    uint64_t end_ns = system->clock_ns(system, CLOCK_THREAD_CPUTIME_ID) + pattern->limit_ms * 1e6;
    while (perf_follower_watches(follower) <= pattern->watches &&
           system->clock_ns(system, CLOCK_THREAD_CPUTIME_ID) < end_ns)
        (pattern->walk ? pattern->walk : walk_plainly)(trial->data, pattern->lines, pattern->words);
    perf_follower_stop(follower);
    trial->progress = perf_follower_progress(follower, true);
    perf_follower_free(follower);
    return 0;
}

static int by_value(const void *a, const void *b)
{
    double left = *(const double *)a, right = *(const double *)b;
    return (left > right) - (left < right);
}

static int summarize(const struct mrc_stretch *stretch, struct perf_verdict *verdict)
{
    double *lengths = malloc((stretch->count + 1) * sizeof *lengths), long_ones = 0;
    if (!lengths)
        return -1;
    size_t count = 0;
    for (size_t i = 0; i < stretch->count; i++) {
        const struct mrc_interval *interval = &stretch->outcomes[i].all;
        if (interval->censored)
            continue;
        /* After a late arming, even the long interval can be a hidden one. */
        bool hidden_is_long = interval->direct < 1 && interval->hidden_length > 2 * LINE_WORDS;
        verdict->outcomes++;
        long_ones += hidden_is_long ? 1 : interval->direct;
        if (hidden_is_long || interval->direct > 0)
            lengths[count++] = hidden_is_long ? interval->hidden_length : interval->length;
    }
    qsort(lengths, count, sizeof *lengths, by_value);
    verdict->interval = count ? lengths[count / 2] : 0;
    verdict->share = count ? long_ones / verdict->outcomes : 0;
    free(lengths);
    return 0;
}

int perf_judge(const struct perf_pattern *pattern, const struct mrc_stretch *stretch,
               struct perf_verdict *verdict, struct mrc_error *error)
{
    verdict->expected_interval = (pattern->lines - 1) * pattern->words + 1;
    verdict->expected_share = 1.0 / pattern->words;
    if (summarize(stretch, verdict) < 0)
        return mrc_fail(error, "out of memory");
    if (verdict->tally.samples == 0)
        return mrc_fail(error, "its events open, but give no sample with a data address. Use a "
                               "physical machine, with Linux 6.2 or later for IBS");
    if (verdict->tally.multiplexed_ns > verdict->tally.enabled_ns / 2)
        return mrc_fail(error, "other events hold the counters. Stop other profilers");
    if (verdict->tally.watches && verdict->tally.traps == 0)
        return mrc_fail(error, "watchpoints open, but do not fire. Use a physical machine, or a "
                               "hypervisor that passes debug registers on");
    if (4 * verdict->outcomes < pattern->watches)
        return mrc_fail(error,
                        "its self-test completed only %zu of %zu watches. Try "
                        "again on a quieter machine",
                        verdict->outcomes, pattern->watches);
    double ratio = verdict->interval / verdict->expected_interval;
    double noise =
        sqrt(verdict->expected_share * (1 - verdict->expected_share) / verdict->outcomes);
    if (ratio < LEAST_RATIO || ratio > GREATEST_RATIO ||
        fabs(verdict->share - verdict->expected_share) > 4 * noise + verdict->expected_share / 4)
        return mrc_fail(error,
                        "its self-test measured an interval of %.0f for %.0f%% of accesses, where "
                        "the truth is %.0f for %.0f%%. Please report the output of `mrcprof doctor "
                        "--self-test`",
                        verdict->interval, 100 * verdict->share, verdict->expected_interval,
                        100 * verdict->expected_share);
    return 0;
}

int perf_self_test(const struct perf_plan *plan, const struct perf_pattern *pattern,
                   struct perf_verdict *verdict, struct mrc_error *error)
{
    *verdict = (struct perf_verdict){0};
    size_t bytes = pattern->lines * PERF_LINE_BYTES;
    void *data = mmap(NULL, bytes, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);
    if (data == MAP_FAILED)
        return mrc_fail(error, "out of memory");
    struct trial trial = {.plan = plan, .pattern = pattern, .data = data, .error = error};
    int status = run_trial(&trial);
    verdict->tally = trial.progress.tally;
    if (status == 0)
        status = perf_judge(pattern, &trial.progress.stretch, verdict, error);
    mrc_stretch_free(&trial.progress.stretch);
    munmap(data, bytes);
    return status;
}

int perf_check_watchpoints(struct mrc_error *error)
{
    static volatile uint64_t watched;
    struct perf_system *system = perf_linux();
    struct perf_event_attr attr = perf_watchpoint_attr((uintptr_t)&watched, sizeof watched);
    attr.disabled = 0;
    attr.read_format = 0;
    int fd = system->open(system, &attr, 0, -1);
    if (fd < 0)
        return perf_fail_to_open(system, "a watchpoint", error);
    for (int i = 0; i < PROBE_WRITES; i++)
        watched = i;
    uint64_t traps = 0;
    system->read(system, fd, &traps, sizeof traps);
    system->close(system, fd);
    if (traps != PROBE_WRITES)
        return mrc_fail(
            error,
            "watchpoints open, but do not fire (%d traps for %d writes). Use a physical "
            "machine, or a hypervisor that passes debug registers on",
            (int)traps, PROBE_WRITES);
    return 0;
}

/* Runs in an emulated machine whose debug registers fire. The production events, rings, watcher
 * and self-test measure known intervals there, on a real kernel. */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/reboot.h>
#include <sys/wait.h>
#include <termios.h>

#include "sampler/perf/encodings.h"
#include "sampler/perf/follower.h"
#include "sampler/perf/self_test.h"
#include "tests/hardware/faults.h"

static int failures;

static void check(bool passed, const char *what)
{
    printf("%s: %s\n", passed ? "ok" : "FAILED", what);
    failures += !passed;
}

static void check_pattern(const struct perf_plan *plan, size_t lines, size_t words, size_t watches)
{
    struct perf_pattern pattern = {lines, words, watches, 600000, walk_with_faults};
    struct perf_verdict verdict;
    struct mrc_error error = {""};
    int status = perf_self_test(plan, &pattern, &verdict, &error);
    char what[800];
    snprintf(what, sizeof what,
             "interval %.0f of %.0f, share %.3f of %.3f, %zu watches, %d late %s", verdict.interval,
             verdict.expected_interval, verdict.share, verdict.expected_share, verdict.outcomes,
             (int)verdict.tally.late_samples, error.message);
    /* A word's trap stands for those before it in the line, so it may come that much early. */
    check(status == 0 && verdict.interval <= verdict.expected_interval &&
              verdict.interval > verdict.expected_interval - words,
          what);
}

/* One fault, then a hot word: the kernel must turn the watchpoint off by itself. */
static void hammer(void)
{
    volatile uint64_t *data = mmap(NULL, 4096, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    for (;;) {
        walk_with_faults(data, 1, 1);
        for (int i = 0; i < 50; i++)
            (void)*data;
    }
}

static void check_other_process(const struct perf_plan *plan)
{
    pid_t child = fork();
    if (child == 0)
        hammer();
    struct mrc_error error = {""};
    struct perf_follower *follower = perf_follow(plan, child, false, 0.25, &error);
    check(follower, "events open on another process");
    if (follower) {
        check(!perf_follow(plan, child, false, 0.25, &error) && strstr(error.message, "debug reg"),
              "a second profiler is told that the debug registers are taken");
        for (int waits = 0; perf_follower_watches(follower) < 10 && waits < 30000; waits++)
            usleep(10000);
        perf_follower_stop(follower);
        struct perf_progress progress = perf_follower_progress(follower, true);
        uint64_t most = progress.tally.watches * (plan->sampled_traps + 1);
        check(progress.tally.watches >= 10 && progress.tally.traps <= most &&
                  progress.tally.traps > most / 2,
              "a hot word traps only as often as its limit allows");
        mrc_stretch_free(&progress.stretch);
        perf_follower_free(follower);
    }
    check(waitpid(child, NULL, WNOHANG) == 0, "the process runs on afterwards");
    kill(child, SIGKILL);
    waitpid(child, NULL, 0);
}

/* A static program cannot load libpfm4, and this one has no use for it. */
struct perf_encodings perf_raw_encodings(void)
{
    abort();
}

struct perf_encodings perf_find_encodings(void)
{
    abort();
}

int main(void)
{
    struct perf_plan plan = fault_plan();
    check(perf_check_watchpoints(NULL) == 0, "watchpoints fire");
    check_pattern(&plan, 50, 1, 16);
    check_pattern(&plan, 600, 1, 16);
    check_pattern(&plan, 8, 8, 64);
    check_other_process(&plan);
    puts(failures ? "some checks failed" : "all checks passed");
    if (getpid() == 1 && fflush(stdout) == 0 && tcdrain(STDOUT_FILENO) == 0)
        reboot(RB_POWER_OFF);
    return failures > 0;
}

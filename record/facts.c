/* What a profile says about its own recording, whatever the source. */
#include <string.h>
#include <sys/resource.h>
#include <sys/utsname.h>

#include "analysis/blame/source_files.h"
#include "analysis/profile/caches.h"
#include "analysis/profile/kind.h"
#include "record/session.h"

static double seconds_of(struct timeval time)
{
    return (double)time.tv_sec + (double)time.tv_usec / 1e6;
}

void facts_begin(struct session *session)
{
    struct mrc_profile *profile = session->profile;
    struct utsname system;
    char started[32];
    struct tm parts;
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    strftime(started, sizeof started, "%Y-%m-%dT%H:%M:%S", gmtime_r(&now.tv_sec, &parts));
    mrc_profile_set(profile, "source", "%s", source_names[session->source]);
    mrc_profile_set(profile, MRC_ACCESSES_FACT,
                    session->options->instructions ? "instructions" : "data");
    if (*session->choice.reason)
        mrc_profile_set(profile, "source_reason", "%s", session->choice.reason);
    mrc_profile_set(profile, "command", "%s", session->command);
    mrc_profile_set(profile, "host", "%s", uname(&system) ? "" : system.nodename);
    mrc_profile_set(profile, "started", "%s.%03ldZ", started, now.tv_nsec / 1000000);
    mrc_profile_set(profile, "complete", "0");
    if (!session->driver->sees_everything)
        mrc_profile_set(profile, "overhead_asked", "%g", session->options->overhead_percent);
    if (session->options->jemalloc)
        mrc_profile_set(profile, "note.allocator", "The program ran on jemalloc.");
    caches_record(profile);
}

static void note_fatal_signal(struct mrc_profile *profile, int signal)
{
    if (!signal)
        return;
    mrc_profile_set(profile, "exit_signal", "%d", signal);
    mrc_profile_set(profile, "note.exit_signal", "The program was ended by signal %d (%s).", signal,
                    strsignal(signal));
}

/* /proc counts in steps of 10 ms, which is too coarse for a short run, and may be missing. */
static void time_launched_exactly(struct session *session)
{
    struct member *member = session->tree.members;
    struct rusage usage;
    if (!session->launch.ended || !session->tree.count || member->pid != session->launch.pid)
        return;
    tree_refresh(&session->tree, member);
    launch_reap(&session->launch);
    if (!member->waited.total_s && !getrusage(RUSAGE_CHILDREN, &usage))
        member->own = (struct cpu_time){seconds_of(usage.ru_utime),
                                        seconds_of(usage.ru_utime) + seconds_of(usage.ru_stime)};
}

static bool has_crashed(const struct launch *launch)
{
    int signal = launch->killed_by;
    return signal == SIGSEGV || signal == SIGBUS || signal == SIGILL || signal == SIGFPE ||
           signal == SIGABRT || signal == SIGSYS || signal == SIGTRAP;
}

static bool has_enough_samples(const struct mrc_profile *profile)
{
    double samples = 0;
    for (size_t at = 0; at < profile->segment_count; at++)
        samples +=
            profile->segments[at].view == MRC_VIEW_PRIVATE ? profile->segments[at].samples : 0;
    return samples >= LEAST_BURSTS || (profile->segment_count && !samples); /* or it is exact */
}

/* Says why there are too few samples, unless a full trace is the remedy. */
static void explain_shortfall(const struct session *session, bool is_mostly_lost, double wall_s)
{
    const double idle_share = 0.05, long_enough_s = 0.5;
    static const char key[] = "shortfall";
    struct mrc_profile *profile = session->profile;
    mrc_profile_unset(profile, key);
    if (has_enough_samples(profile))
        return;
    if (is_mostly_lost)
        mrc_profile_set(profile, key,
                        "the program could not be sampled throughout, as the warning says");
    else if (has_crashed(&session->launch))
        mrc_profile_set(profile, key, "the program crashed after %.2f s of CPU time",
                        session->target_cpu_s);
    else if (mrc_profile_text(profile, "note.left_out"))
        mrc_profile_set(profile, key,
                        "the work is done by child processes, so leave out --no-children");
    else if (wall_s >= long_enough_s && session->target_cpu_s < idle_share * wall_s)
        mrc_profile_set(profile, key,
                        "the program was idle, with %.2f s of CPU time in %.1f s, so record it "
                        "while it has work",
                        session->target_cpu_s, wall_s);
    else if (record_attaches(session->options) || session->options->duration_s)
        mrc_profile_set(
            profile, key,
            "the recording is too short to judge, so record for longer or raise --overhead");
}

void session_commit(struct session *session, bool complete)
{
    struct mrc_profile *profile = session->profile;
    double wall_s = seconds_on(CLOCK_MONOTONIC) - session->began_s;
    time_launched_exactly(session);
    struct coverage sum = coverage_sum(&session->coverage, &session->tree);
    session->target_cpu_s = sum.ended.total_s;
    if (session->launch.ended) {
        mrc_profile_set(profile, "exit_status", "%d", session->launch.status);
        note_fatal_signal(profile, session->launch.killed_by);
    }
    if (session->tree.overflowed)
        mrc_profile_set(profile, "warning.too_many", "Only %d processes at a time were followed.",
                        MOST_MEMBERS);
    mrc_profile_set(profile, "wall_s", "%.3f", wall_s);
    mrc_profile_set(profile, "complete", "%d", complete);
    session->driver->update(session, complete);
    if (complete)
        mrc_stamp_sources(profile);
    explain_shortfall(session, coverage_store(&sum, profile), wall_s);
    struct mrc_error error;
    if (session->store && mrc_store_commit(session->store, profile, &error)) {
        if (!session->output_failed)
            session->observer->say("%s; the profile keeps what it had", error.message);
        session->output_failed = true;
    }
}

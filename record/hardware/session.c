/* Follows the threads of the targets, from the start of a recording to its end. */
#include "record/hardware/hardware.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "record/hardware/state.h"

enum {
    LONGEST_WAIT_MS = 20,
    FEWEST_SAMPLES = 64, /* without watchpoints, for a curve */
};

/* Keeps the name it has if the process is already gone. */
static void read_command(struct followed *followed)
{
    char path[32], *command = followed->command;
    snprintf(path, sizeof path, "/proc/%d/cmdline", followed->process);
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return;
    ssize_t length = read(fd, command, COMMAND_BYTES);
    close(fd);
    for (ssize_t i = 0; i < length; i++)
        if (command[i] == '\0' || i == length - 1)
            command[i] = i == length - 1 ? '\0' : ' ';
}

static void begin_image(struct hardware_session *session, struct followed *followed)
{
    followed->image = ++session->images;
    mrc_collector_begin_image(session->collector, followed->image, followed->process, 0);
    read_command(followed);
}

static const struct followed *find_sibling(const struct hardware_session *session, pid_t process)
{
    for (size_t i = 0; i < session->count; i++)
        if (session->threads[i].process == process)
            return &session->threads[i];
    return NULL;
}

static bool follow_thread(void *context, pid_t process, pid_t thread)
{
    struct hardware_session *session = context;
    if (session->count == MAX_THREADS) {
        mrc_fail(&session->account.refusal, "the limit is %d", MAX_THREADS);
        return false;
    }
    bool held = session->options.before_exec && thread == session->options.pid;
    struct mrc_error error;
    struct perf_follower *follower = perf_follow(&session->options.choice->plan, thread, held,
                                                 session->options.overhead, &error);
    if (!follower) {
        bool gone = errno == ESRCH;
        if (!gone || !*session->account.refusal.message)
            session->account.refusal = error;
        return gone;
    }
    const struct followed *sibling = find_sibling(session, process);
    struct followed *followed = &session->threads[session->count++];
    *followed = sibling ? *sibling : (struct followed){.process = process};
    followed->follower = follower;
    followed->thread = thread;
    followed->execs = 0;
    if (!sibling)
        begin_image(session, followed);
    if (held && session->options.command)
        snprintf(followed->command, COMMAND_BYTES, "%s", session->options.command);
    return true;
}

static void look_for_threads(struct hardware_session *session, bool force)
{
    if (*session->account.stopped.message)
        return;
    perf_tasks_scan(&session->tasks, force, follow_thread, session);
    if (session->tasks.declined > session->account.unfollowed)
        session->account.unfollowed = session->tasks.declined;
}

static int take_progress(struct hardware_session *session, struct followed *followed,
                         struct perf_progress *progress)
{
    int status = 0;
    if (*progress->stopped.message && !*session->account.stopped.message) {
        session->account.stopped = progress->stopped;
        session->account.stopped_at_s =
            hardware_since_origin(session, progress->stretch.end_ns) / 1e9;
    }
    session->account.censored += progress->stretch.censored;
    if (progress->stretch.count || progress->stretch.sample_count >= FEWEST_SAMPLES)
        status = hardware_add_segment(session, followed, &progress->stretch);
    else
        session->account.unobserved_s += progress->stretch.cpu_s;
    mrc_stretch_free(&progress->stretch);
    if (progress->execs != followed->execs) {
        followed->execs = progress->execs;
        mrc_collector_end_image(session->collector, followed->image);
        begin_image(session, followed);
    }
    hardware_learn_mappings(session, followed, progress);
    return status;
}

static void retire(struct hardware_session *session, struct followed *followed,
                   const struct perf_tally *tally)
{
    pid_t process = followed->process;
    uint32_t image = followed->image;
    perf_tally_add(&session->account.tally, tally);
    perf_follower_free(followed->follower);
    *followed = session->threads[--session->count];
    if (!find_sibling(session, process))
        mrc_collector_end_image(session->collector, image);
}

static int collect(struct hardware_session *session, struct mrc_error *error)
{
    struct perf_tally running = {0};
    int status = 0;
    for (size_t i = session->count; i-- > 0;) {
        struct perf_progress progress = perf_follower_progress(session->threads[i].follower, false);
        status |= take_progress(session, &session->threads[i], &progress);
        if (progress.ended)
            retire(session, &session->threads[i], &progress.tally);
        else
            perf_tally_add(&running, &progress.tally);
    }
    struct hardware_account account = session->account;
    perf_tally_add(&account.tally, &running);
    status |= hardware_store_facts(session->profile, session->options.choice, &account);
    return status ? mrc_fail(error, "out of memory") : 0;
}

static void free_session(struct hardware_session *session)
{
    perf_tasks_free(&session->tasks);
    if (session->collector)
        mrc_collector_free(session->collector);
    free(session);
}

static int fail_to_follow(const struct hardware_session *session, pid_t pid,
                          struct mrc_error *error)
{
    const char *refusal = session->account.refusal.message;
    return mrc_fail(error, "cannot sample process %d with %s: %s", pid,
                    session->options.choice->source, *refusal ? refusal : "it has ended");
}

struct hardware_session *hardware_start(const struct hardware_options *options,
                                        struct mrc_profile *profile, struct mrc_error *error)
{
    if (profile->line_bytes != PERF_LINE_BYTES) {
        mrc_fail(error,
                 "%s measures only lines of %d bytes. Leave out --line, or use --source burst",
                 options->choice->source, PERF_LINE_BYTES);
        return NULL;
    }
    struct hardware_session *session = calloc(1, sizeof *session);
    if (!session) {
        mrc_fail(error, "out of memory");
        return NULL;
    }
    session->options = *options;
    session->profile = profile;
    session->collector = mrc_collector_new(profile);
    gethostname(session->host, sizeof session->host - 1);
    perf_raise_descriptor_limit();
    if (!session->collector || perf_tasks_init(&session->tasks, options->pid) < 0)
        mrc_fail(&session->account.refusal, "out of memory");
    else
        look_for_threads(session, true);
    if (session->count)
        return session;
    fail_to_follow(session, options->pid, error);
    free_session(session);
    return NULL;
}

int hardware_add_process(struct hardware_session *session, pid_t pid, struct mrc_error *error)
{
    perf_tasks_add(&session->tasks, pid);
    look_for_threads(session, true);
    return find_sibling(session, pid) ? 0 : fail_to_follow(session, pid, error);
}

static int stop_following(struct hardware_session *session, struct mrc_error *error)
{
    for (size_t i = 0; i < session->count; i++)
        perf_follower_stop(session->threads[i].follower);
    return collect(session, error);
}

int hardware_drain(struct hardware_session *session, int timeout_ms, struct mrc_error *error)
{
    /* New threads go unseen until the next scan, so no wait is long. */
    poll(NULL, 0, timeout_ms < 0 || timeout_ms > LONGEST_WAIT_MS ? LONGEST_WAIT_MS : timeout_ms);
    if (collect(session, error) < 0)
        return -1;
    /* What one thread could not afford is a fault of the machine, and awaits the others. */
    if (*session->account.stopped.message)
        return stop_following(session, error);
    look_for_threads(session, session->count == 0);
    return session->count > 0;
}

int hardware_stop(struct hardware_session *session, struct mrc_error *error)
{
    int status = stop_following(session, error);
    mrc_collector_finish(session->collector);
    free_session(session);
    return status;
}

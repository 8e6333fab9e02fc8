/* The sources that run in the target: connects their agents to the aggregator. */
#include "record/agents.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "analysis/bursts/writer.h"
#include "analysis/continuous/even_hash.h"
#include "analysis/profile/excerpt.h"
#include "base/debug.h"
#include "base/error.h"
#include "base/proc.h"
#include "record/interrupts.h"

enum { POLL_MS = 100, STEADY_POLL_MS = 300, IDLE_POLL_MS = 500 };
/* A process must be seen alive to have its data named, so the pace stays up while new ones come. */
static const double STEADY_AFTER_S = 0.5;
/* Waking up costs more than an idle target does. */
static const double IDLE_AFTER_S = 1;
/* How long a process can take from exec until its new image maps the channel. */
static const double EXEC_S = 0.1;

static uint32_t own_seccomp_filters(void)
{
    char status[MRC_STATUS_BYTES];
    mrc_proc_read(AT_FDCWD, "/proc/self/status", status, sizeof status);
    return mrc_status_seccomp_filters(status);
}

void agents_close_channel(struct agents *agents)
{
    answerer_stop(agents->answerer);
    agents->answerer = NULL;
    receiver_free(&agents->receiver);
}

int agents_open_channel(int fd, void *context, struct mrc_error *error)
{
    struct agents *agents = context;
    struct channel_settings settings = agents->receiver.settings;
    agents_close_channel(agents); /* attaching may need several tries */
    if (receiver_open(&agents->receiver, fd, &settings, error))
        return -1;
    agents->answerer = answerer_start(&agents->receiver, agents->session->environment.shim);
    return agents->answerer ? 0
                            : mrc_fail(error, "mrcprof cannot start a thread; raise `ulimit -u`");
}

static void close_trace(struct agents *agents, bool failed)
{
    if (agents->trace && (fclose(agents->trace) || failed)) {
        agents->session->observer->say("cannot write the trace %s: %s; it is incomplete",
                                       agents->session->options->trace_path, strerror(errno));
        agents->session->output_failed = true;
    }
    agents->trace = NULL;
}

static void save_trace(void *context, const uint64_t *addresses, size_t count)
{
    struct agents *agents = context;
    if (agents->trace && fwrite(addresses, sizeof *addresses, count, agents->trace) != count)
        close_trace(agents, true);
}

static void save_input(void *context, const struct record *record, const void *payload)
{
    const struct agents *agents = context;
    if (agents->bursts)
        mrc_bursts_write(agents->bursts, record, payload);
}

static void close_bursts(struct agents *agents)
{
    struct session *session = agents->session;
    if (agents->bursts && mrc_bursts_close(agents->bursts, session->profile)) {
        session->observer->say("cannot write the bursts to %s: %s; that file is of no use",
                               session->options->bursts_path, strerror(errno));
        session->output_failed = true;
    }
    agents->bursts = NULL;
}

static double access_rate(void *context, uint32_t thread, uint64_t start_ns, uint64_t end_ns)
{
    const struct agents *agents = context;
    /* The two clocks drift apart, so they are compared afresh. */
    uint64_t shift =
        (uint64_t)(seconds_on(CLOCK_MONOTONIC) * 1e9) - channel_time(&agents->receiver.settings);
    return hardware_counters_rate(agents->counters, (pid_t)thread, start_ns + shift,
                                  end_ns + shift);
}

static void answer_preloaded(const struct agents *agents)
{
    char path[64];
    mrc_proc_descriptor_path(path, sizeof path, agents->receiver.fd);
    fputs(path, stdout);
    fflush(stdout);
}

static int prepare(struct session *session, struct mrc_error *error)
{
    const struct record_options *options = session->options;
    struct environment_plan *plan = &session->environment;
    ((struct agents *)session->state)->session = session;
    receiver_start_clock();
    if (options->command ? attach_check_command(options->command[0], &session->check, error)
                         : !options->preloaded && agents_check_any(&session->tree, error))
        return -1;
    if (!(plan->shim = find_shim(error)))
        return -1;
    plan->channel_fd = -1;
    if (!record_attaches(options))
        return (plan->channel_fd = receiver_create_memory(error)) < 0 ? -1 : 0;
    return 0;
}

static int start(struct session *session, struct mrc_error *error)
{
    struct agents *agents = session->state;
    int channel_fd = session->environment.channel_fd;
    const struct record_options *options = session->options;
    agents->receiver.settings = (struct channel_settings){
        .magic = CHANNEL_MAGIC,
        .ns_per_tick = receiver_ns_per_tick(),
        .overhead_ppm = (uint32_t)(options->overhead_percent * PARTS_PER_MILLION / 100),
        .line_shift = (uint32_t)__builtin_ctz(options->line_bytes),
        .only_pid = options->children ? 0 : (uint32_t)session->pid,
        .waiting_pid = options->preloaded ? (uint32_t)session->pid : 0,
        .seccomp_filters = own_seccomp_filters(),
        .cpus = (uint32_t)sysconf(_SC_NPROCESSORS_ONLN),
        .full = session->driver->sees_everything,
        .continuous = session->source == SOURCE_CONTINUOUS,
        .instructions = options->instructions,
        .debug = mrc_debugs(DEBUG_AGENT)};
    if (session->source == SOURCE_CONTINUOUS)
        agents->receiver.settings.whole_run_hash = mrc_even_hash(read_ticks());
    agents->origin_ns = channel_time(&agents->receiver.settings);
    receiver_guard(); /* first, since we may be killed just as the agent starts */
    if (channel_fd >= 0 && agents_open_channel(channel_fd, agents, error))
        return -1;
    if (session->check.is_static && answerer_follow_launch(agents->answerer, session->pid, error))
        return -1;
    if (options->trace_path && !(agents->trace = fopen(options->trace_path, "we")))
        return mrc_fail(error, "cannot write the trace %s: %s", options->trace_path,
                        strerror(errno));
    if (agents->trace)
        setvbuf(agents->trace, NULL, _IOFBF, 1 << 20);
    if (options->bursts_path &&
        !(agents->bursts = mrc_bursts_create(
              options->bursts_path, options->line_bytes,
              &(struct mrc_aggregator_options){.distances = options->distances,
                                               .from_start = !record_attaches(options),
                                               .origin_ns = agents->origin_ns})))
        return mrc_fail(error, "cannot write the bursts to %s: %s", options->bursts_path,
                        strerror(errno));
    if (agents->bursts)
        mrc_bursts_write_facts(agents->bursts, session->profile);
    agents->heard_s = agents->last_image_s = session->began_s;
    return 0;
}

static void order_excerpts(const struct agents *agents)
{
    const struct receiver *receiver = &agents->receiver;
    struct mrc_excerpt_order order =
        mrc_aggregator_order_excerpts(agents->aggregator, channel_time(&receiver->settings));
    receiver->channel->excerpt_length = order.length;
    receiver->channel->excerpt_credit = order.credit;
    receiver->channel->excerpt_turns = order.turns;
}

static int begin(struct session *session, struct mrc_error *error)
{
    struct agents *agents = session->state;
    const struct record_options *options = session->options;
    bool full = session->driver->sees_everything;
    if (!agents->receiver.channel) { /* an empty cgroup has no process to make it in */
        int fd = receiver_create_memory(error);
        if (fd < 0 || agents_open_channel(fd, agents, error))
            return -1;
    }
    interrupts.doorbell = &agents->receiver.channel->doorbell;
    /* They follow one process and its children, and must count all that the curve describes.
     * Their events are those of data. */
    if (!full && !options->instructions && !session->cgroup && options->pid_count <= 1)
        agents->counters = hardware_counters_start(session->pid, options->command);
    agents->aggregator = mrc_aggregator_new(
        session->profile, session->store,
        &(struct mrc_aggregator_options){.full = full,
                                         .continuous = session->source == SOURCE_CONTINUOUS,
                                         .distances = options->distances,
                                         .from_start = !record_attaches(options),
                                         .overhead = options->overhead_percent / 100,
                                         .origin_ns = agents->origin_ns,
                                         .hooks = {agents, agents->trace ? save_trace : NULL,
                                                   agents->counters ? access_rate : NULL,
                                                   agents->bursts ? save_input : NULL}});
    if (!agents->aggregator)
        return mrc_fail(error, "out of memory");
    mrc_profile_set(session->profile, MRC_EXCERPTS_FACT, "1");
    order_excerpts(agents);
    struct processes *processes = &agents->processes;
    processes->aggregator = agents->aggregator;
    processes->receiver = &agents->receiver;
    processes->host = strdup(mrc_profile_text(session->profile, "host") ?: "");
    processes->tree = &session->tree;
    processes->root_command = session->command;
    if (options->preloaded)
        answer_preloaded(agents);
    return 0;
}

static void take_record(void *context, const struct record *record, const void *payload)
{
    struct agents *agents = context;
    if (mrc_debug_subsystems)
        agents_log(record, payload);
    if (record->type == RECORD_PROCESS) {
        struct member *member = processes_add(&agents->processes, record, payload);
        if (member)
            coverage_blame(&agents->session->coverage, member, NULL, NULL);
    } else if (record->type == RECORD_REFUSAL && record->payload_bytes == sizeof(uint32_t)) {
        agents_note_refusal(agents, record->image,
                            *(const volatile uint32_t *)payload % REFUSAL_COUNT);
    } else if (record->type == RECORD_EXITING) {
        agents->target_is_exiting = agents->session->options->preloaded;
    } else if (record->type != RECORD_DEBUG) {
        mrc_aggregator_add(agents->aggregator, record, payload);
        agents_account(agents, record);
    }
}

static bool drain(struct session *session, int longest_ms)
{
    struct agents *agents = session->state;
    struct receiver *receiver = &agents->receiver;
    double now_s = seconds_on(CLOCK_MONOTONIC);
    int period_ms = now_s > agents->heard_s + IDLE_AFTER_S          ? IDLE_POLL_MS
                    : now_s > agents->last_image_s + STEADY_AFTER_S ? STEADY_POLL_MS
                                                                    : POLL_MS;
    size_t images = agents->processes.images;
    receiver_wait(receiver, MIN(period_ms, longest_ms), &interrupts.any);
    hardware_counters_poll(agents->counters);
    processes_poll(&agents->processes);
    size_t taken = receiver_drain(receiver, take_record, agents);
    order_excerpts(agents);
    size_t alive = agents->processes.count;
    processes_end_dead(&agents->processes);
    if (agents->processes.count < alive)
        agents_detach(agents, true);
    agents_check_members(agents);
    uint64_t spent_ns = (uint64_t)(seconds_on(CLOCK_PROCESS_CPUTIME_ID) * 1e9);
    receiver->channel->balance_ns -= (int64_t)(spent_ns - agents->billed_ns);
    agents->billed_ns = spent_ns;
    now_s = seconds_on(CLOCK_MONOTONIC);
    agents->heard_s = taken ? now_s : agents->heard_s;
    agents->last_image_s = images != agents->processes.images ? now_s : agents->last_image_s;
    return taken;
}

/* Lets a target that waits for its profile go on. */
static void answer_exit(struct agents *agents)
{
    struct channel *channel = agents->receiver.channel;
    agents->target_is_exiting = false;
    if (channel && agents->session->options->preloaded) {
        channel->saved = true;
        syscall(SYS_futex, &channel->saved, FUTEX_WAKE, INT_MAX);
    }
}

static bool descendants_remain(struct agents *agents)
{
    double now_s = seconds_on(CLOCK_MONOTONIC);
    if (receiver_is_in_use(&agents->receiver) || !agents->last_in_use_s)
        agents->last_in_use_s = now_s;
    drain(agents->session, 0);
    return agents->session->options->children &&
           (answerer_is_following(agents->answerer) || receiver_is_in_use(&agents->receiver) ||
            (agents->processes.count && now_s < agents->last_in_use_s + EXEC_S));
}

static enum liveness liveness(struct session *session)
{
    struct agents *agents = session->state;
    if (agents->target_is_exiting) {
        if (agents->processes.count <= 1)
            return ALL_ENDED;
        session_commit(session, false);
        answer_exit(agents);
    }
    if (!session->launch.pid && !attach_check_alive(session->pid, NULL))
        return TARGET_RUNS;
    return descendants_remain(agents) ? DESCENDANTS_RUN : ALL_ENDED;
}

static void update(struct session *session, bool complete)
{
    struct agents *agents = session->state;
    if (!complete)
        mrc_aggregator_publish(agents->aggregator, channel_time(&agents->receiver.settings));
    agents_store_facts(agents, complete);
}

static void stop(struct session *session)
{
    struct agents *agents = session->state;
    if (!session->options->preloaded) /* whose target waits only while the channel is open */
        receiver_hang_up(&agents->receiver);
    agents_detach(agents, false);
    if (agents->aggregator) {
        receiver_drain(&agents->receiver, take_record, agents);
        mrc_aggregator_finish(agents->aggregator);
    }
    close_trace(agents, false);
}

static void release(struct session *session)
{
    struct agents *agents = session->state;
    close_bursts(agents); /* only now does the profile have all its facts */
    answer_exit(agents);
    free(agents->attachments);
    interrupts.doorbell = NULL;
    processes_free(&agents->processes);
    free((char *)agents->processes.host);
    mrc_aggregator_free(agents->aggregator);
    hardware_counters_stop(agents->counters);
    agents_close_channel(agents);
    free(session->environment.shim);
}

#define AGENT_DRIVER(sees_everything)                                                       \
    {                                                                                       \
        sizeof(struct agents), sees_everything, prepare, start, agents_adopt, begin, drain, \
            liveness, update, stop, release                                                 \
    }

const struct source_driver burst_driver = AGENT_DRIVER(false), full_driver = AGENT_DRIVER(true);

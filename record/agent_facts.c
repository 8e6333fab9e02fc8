/* What a profile says about the agents that made it. */
#include <math.h>

#include "record/agents.h"

static const char *const ending_names[ENDED_COUNT] = {
    [ENDED_UNKNOWN_CODE] = "unknown_code",
    [ENDED_UNKNOWN_INSTRUCTION] = "unknown_instruction",
    [ENDED_RESTARTABLE_SEQUENCE] = "restartable_sequence",
    [ENDED_SYSTEM_CALL] = "system_call",
    [ENDED_ASLEEP] = "asleep",
    [ENDED_NO_MEMORY] = "no_memory",
};

static const struct refusal_text refusals[REFUSAL_COUNT] = {
    [REFUSAL_NO_HOOKS] = {"warning.no_glibc", "makes a system call that the agent must see where "
                                              "there is no room for a hook; use a hardware source"},
    [REFUSAL_NO_MEMORY] = {"warning.no_memory",
                           "may not map executable memory; lift MemoryDenyWriteExecute or the "
                           "SELinux execmem rule, or use a hardware source"},
    [REFUSAL_NO_PROC] =
        {"warning.no_proc",
         "can open no file, and whose /proc/PID/maps mrcprof may not read; run mrcprof as root"},
    [REFUSAL_UNSUPPORTED_CPU] = {"warning.cpu",
                                 "runs with a shadow stack or without XSAVE; turn the "
                                 "shadow stack off, or use a hardware source"},
    [REFUSAL_SANDBOX] = {"warning.sandbox",
                         "entered a sandbox, such as a seccomp filter, that might kill it for the "
                         "agent's system calls; turn the sandbox off to profile past that point"},
    [REFUSAL_RAW_HANDLERS] =
        {"warning.raw_handlers",
         "replaced a signal handler by a system call that has no hook; use a hardware source"},
    [REFUSAL_TIMER_LIMIT] = {"warning.timer_limit",
                             "needed the agent's timers for itself; raise ulimit -i"},
    [REFUSAL_MEMORY_LIMIT] = {"warning.memory_limit",
                              "has no memory to spare for the agent; raise ulimit -v and -d"},
    [REFUSAL_FEW_TIMERS] = {"warning.no_timer", "has more threads than the agent may make timers "
                                                "for; raise ulimit -i to eight times their number"},
    [REFUSAL_LITTLE_MEMORY] =
        {"warning.little_memory",
         "could not spare the memory to trace every thread; raise ulimit -v and -d"},
};

const struct refusal_text *refusal_text(enum refusal refusal)
{
    return &refusals[refusal];
}

static void set_warnings(const struct agents *agents, bool complete)
{
    struct mrc_profile *profile = agents->session->profile;
    for (int refusal = 1; refusal < REFUSAL_COUNT; refusal++)
        if (agents->refusals[refusal] ||
            (refusal == REFUSAL_MEMORY_LIMIT && agents->receiver.channel->unconnected))
            mrc_profile_set(profile, refusals[refusal].key, "%s a process that %s.",
                            refusal < REFUSAL_FEW_TIMERS ? "Profiling stopped in"
                                                         : "Threads went unsampled in",
                            refusals[refusal].text);
    if (agents->receiver.corruptions)
        mrc_profile_set(
            profile, "warning.corrupt",
            "The target wrote over the profiler's shared memory, so this profile is unreliable.");
    if (agents->receiver.channel->stalls)
        mrc_profile_set(
            profile, "warning.stalled",
            "The profiler stalled for seconds, so a process stopped being traced and ran on.");
    if (mrc_aggregator_totals(agents->aggregator)->out_of_memory)
        mrc_profile_set(profile, "warning.memory",
                        "The profiler ran out of memory, so part of the run is missing.");
    if (complete && !agents->processes.images && !agents->receiver.channel->unconnected &&
        !record_attaches(agents->session->options))
        mrc_profile_set(
            profile, "warning.not_loaded",
            "The agent never started: the program ignored LD_PRELOAD, or cannot read /proc.");
}

void agents_store_facts(struct agents *agents, bool complete)
{
    const struct session *session = agents->session;
    struct mrc_profile *profile = session->profile;
    const struct mrc_aggregator_totals *totals = mrc_aggregator_totals(agents->aggregator);
    uint64_t escapes = 0;
    for (int ending = 0; ending < ENDED_COUNT; ending++)
        if (ending_names[ending] && totals->endings[ending]) {
            char key[64];
            snprintf(key, sizeof key, "count.exits.%s", ending_names[ending]);
            mrc_profile_set(profile, key, "%llu", (unsigned long long)totals->endings[ending]);
            escapes += ending == ENDED_SYSTEM_CALL ? 0 : totals->endings[ending];
        }
    hardware_counters_store(agents->counters, profile);
    set_warnings(agents, complete);
#ifdef __aarch64__
    mrc_profile_set(profile, "note.arm64",
                    "On arm64 this source has been tested only under emulation. Its speed and the "
                    "weights of its samples have not been measured on Arm hardware.");
#endif
    if (agents->receiver.settings.full) {
        if (escapes)
            mrc_profile_set(profile, "warning.gaps",
                            "Tracing had to pause %llu times, each for up to a timer tick, so the "
                            "trace is not complete.",
                            (unsigned long long)escapes);
        return;
    }
    /* A target can write anything there, so it is believed only up to the targets' own time. */
    double added_s = totals->added_s + fmin((double)agents->receiver.channel->billed_ns / 1e9,
                                            session->target_cpu_s / 2);
    double native_s =
        fmax(session->target_cpu_s - added_s, totals->covered_s + totals->unobserved_s);
    mrc_profile_set(profile, "count.target_cpu_s", "%.6f", native_s);
    mrc_profile_set(profile, "count.overhead_s", "%.6f",
                    added_s + seconds_on(CLOCK_PROCESS_CPUTIME_ID));
    mrc_profile_set(profile, "count.bursts", "%llu", (unsigned long long)totals->bursts);
    mrc_profile_set(profile, "count.dropped", "%llu",
                    (unsigned long long)totals->endings[ENDED_RING_FULL]);
}

#include "record/hardware/diagnosis.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/utsname.h>
#include <sys/wait.h>
#include <unistd.h>

#include "sampler/perf/counters.h"

#if defined(__x86_64__) || defined(__aarch64__)
static const bool HAS_BURST_ENGINE = true;
#else
static const bool HAS_BURST_ENGINE = false;
#endif

static void describe_processor(char *text, size_t capacity)
{
    char line[256];
    FILE *file = fopen("/proc/cpuinfo", "re");
    snprintf(text, capacity, "unknown");
    while (file && fgets(line, sizeof line, file)) {
        const char *value = strstr(line, ": ");
        line[strcspn(line, "\n")] = '\0';
        if (value && (strncmp(line, "model name", 10) == 0 || strncmp(line, "CPU part", 8) == 0)) {
            snprintf(text, capacity, "%s%s", *line == 'C' ? "Arm part " : "", value + 2);
            break;
        }
    }
    if (file)
        fclose(file);
}

/* Runs a command with its standard error in `log`. */
static bool succeeds(char *const *command, int log)
{
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
    posix_spawn_file_actions_adddup2(&actions, log, STDERR_FILENO);
    pid_t child;
    int status = -1;
    if (posix_spawn(&child, command[0], &actions, NULL, command, environ) == 0)
        waitpid(child, &status, 0);
    posix_spawn_file_actions_destroy(&actions);
    return status == 0;
}

static int record_self(const char *source, char *profile, struct mrc_error *error)
{
    char self[PATH_MAX] = "", said[400] = "";
    int log = memfd_create("doctor", MFD_CLOEXEC);
    if (log < 0)
        return mrc_fail(error, "memfd_create fails (%s). Allow it in the sandbox", strerror(errno));
    char *const command[] = {self,    "record", "--source", (char *)source, "-o",
                             profile, "--",     self,       "--version",    NULL};
    bool worked = readlink("/proc/self/exe", self, sizeof self - 1) > 0 && succeeds(command, log);
    if (pread(log, said, sizeof said - 1, 0) >= 0)
        said[strcspn(said, "\n")] = '\0';
    close(log);
    const char *after_name = strstr(said, ": ");
    return worked ? 0
                  : mrc_fail(error, "a trial recording failed: %s",
                             after_name ? after_name + 2 : "it gave no reason. Please report this");
}

static int check_software_source(const char *source, struct mrc_error *error)
{
    if (!HAS_BURST_ENGINE)
        return mrc_fail(error, "it translates x86-64 and arm64 code only. Import a trace");
    const char *temporary = getenv("TMPDIR");
    char folder[PATH_MAX], profile[PATH_MAX + 16];
    snprintf(folder, sizeof folder, "%s/mrcprof-doctor-XXXXXX", temporary ? temporary : "/tmp");
    if (!mkdtemp(folder))
        return mrc_fail(error, "it could not be tried without a temporary folder (%s). Set TMPDIR",
                        strerror(errno));
    snprintf(profile, sizeof profile, "%s/profile", folder);
    int status = record_self(source, profile, error);
    unlink(profile);
    rmdir(folder);
    return status;
}

static int check_counters(struct mrc_error *error)
{
    struct perf_counting counting;
    struct perf_counters counters;
    if (!perf_find_counting(&counting, perf_linux()))
        return mrc_fail(error, "the kernel sees no PMU that counts loads and stores. Turn on the "
                               "virtual PMU, or use a physical machine");
    if (perf_counters_open(&counters, &counting, perf_linux(), 0, false) < 0)
        return perf_fail_to_open(perf_linux(), "the load and store counters", error);
    perf_counters_read(&counters);
    perf_counters_close(&counters);
    if (counters.totals[PERF_ACCESSES] == 0)
        return mrc_fail(error, "they open, but stay at zero. Let the hypervisor pass them on");
    return 0;
}

static int check_attaching(struct mrc_error *error)
{
    char scope[8] = "0";
    perf_linux()->setting(perf_linux(), "/proc/sys/kernel/yama/ptrace_scope", scope, sizeof scope);
    if (HAS_BURST_ENGINE && (*scope == '3' || (*scope != '0' && geteuid() != 0)))
        return mrc_fail(error,
                        "kernel.yama.ptrace_scope is %s, which keeps burst out of running "
                        "processes. %s",
                        scope,
                        *scope == '3' ? "Start the program under mrcprof"
                                      : "Run mrcprof with sudo, or set it to 0");
    return 0;
}

static void settle(struct finding *finding, const char *name, int status, const char *use)
{
    finding->name = name;
    finding->usable = status == 0;
    if (finding->usable)
        snprintf(finding->detail.message, sizeof finding->detail.message, "%s", use);
}

void diagnose(struct diagnosis *diagnosis, bool full_self_test)
{
    *diagnosis = (struct diagnosis){.paranoid = "unknown"};
    struct utsname name;
    if (uname(&name) == 0)
        snprintf(diagnosis->system, sizeof diagnosis->system, "%s %s %s", name.sysname,
                 name.release, name.machine);
    describe_processor(diagnosis->processor, sizeof diagnosis->processor);
    perf_linux()->setting(perf_linux(), "/proc/sys/kernel/perf_event_paranoid", diagnosis->paranoid,
                          sizeof diagnosis->paranoid);

    struct finding *burst = &diagnosis->sources[0], *full = &diagnosis->sources[1];
    settle(burst, "burst", check_software_source("burst", &burst->detail), "samples in software");
    settle(full, "full", check_software_source("full", &full->detail), "traces every access");
    struct finding *continuous = &diagnosis->sources[2];
    settle(continuous, "continuous", check_software_source("continuous", &continuous->detail),
           "counts every access, and follows a share of the lines");
    diagnosis->automatic = burst->usable ? burst->name : NULL;
    for (size_t i = 0; i < HARDWARE_SOURCE_COUNT; i++) {
        struct finding *source = &diagnosis->sources[SOFTWARE_SOURCE_COUNT + i];
        struct perf_plan plan;
        int status = perf_make_plan(&plan, HARDWARE_SOURCES[i], perf_linux(), &source->detail);
        if (status == 0)
            status = perf_self_test(&diagnosis->tests[i], &plan, full_self_test, perf_run_natively,
                                    &source->detail);
        settle(source, HARDWARE_SOURCES[i], status,
               plan.words
                   ? "passed its self-test; its accuracy on real hardware has never been measured"
                   : "its samples passed their self-test, but without watchpoints they give only "
                     "an estimate of the large sizes");
        if (source->usable && !diagnosis->automatic)
            diagnosis->automatic = source->name;
    }

    struct finding *feature = diagnosis->features;
    diagnosis->watchpoint_test = perf_test_watchpoints(&feature->detail);
    settle(feature, "watchpoints", diagnosis->watchpoint_test == PERF_WATCHPOINTS_PASS ? 0 : -1,
           "they fire, keep to their limits, and measure known intervals");
    feature++;
    settle(feature, "counters", check_counters(&feature->detail),
           "they weight bursts, and measure real cache misses");
    feature++;
    settle(feature, "attach", check_attaching(&feature->detail), "no setting forbids -p");
}

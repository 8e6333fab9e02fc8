#include "preload/libc/standalone.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include "preload/agent.h"
#include "preload/process.h"
#include "sampler/burst/maps.h"
#include "sampler/burst/regions.h"
#include "sampler/sender.h"
#include "sampler/system.h"

extern char **environ;

static const char *value_if_named(const char *entry, const char *name)
{
    while (*name && *entry == *name)
        entry++, name++;
    return !*name && *entry == '=' ? entry + 1 : NULL;
}

const char *find_variable(const char *name)
{
    const char *value = NULL;
    for (char **entry = environ; entry && *entry && !value; entry++)
        value = value_if_named(*entry, name);
    return value;
}

#define COMPLAIN(text) SYS(write, 2, "mrcprof: " text "\n", sizeof("mrcprof: " text "\n") - 1)

/* A copy of the environment, less `dropped` and with `added`, outside the program's heap. */
static char **changed_environment(const char *dropped, char *added)
{
    size_t count = 0, kept = 0;
    while (environ[count])
        count++;
    char **copy = map_private((count + 2) * sizeof *copy, PROT_READ | PROT_WRITE);
    for (size_t at = 0; copy && at < count; at++)
        if (!value_if_named(environ[at], dropped))
            copy[kept++] = environ[at];
    if (copy)
        copy[kept] = added;
    return copy;
}

/* Returns the length of the shim's folder, with its slash. */
static size_t find_own_folder(char *folder, size_t room)
{
    struct text maps;
    struct mrc_map mapping;
    size_t length = 0;
    if (!text_read(&maps, "/proc/self/maps"))
        return 0;
    for (const char *at = maps.bytes; mrc_map_parse(&at, maps.bytes + maps.length, &mapping);)
        if (regions_is_own(mapping.start) && mapping.path_bytes < room) {
            length = mapping.path_bytes;
            memcpy(folder, mapping.path, length);
        }
    text_free(&maps);
    while (length && folder[length - 1] != '/')
        length--;
    return length;
}

/* The command lies beside the shim: in the build folder, and as a link once installed. */
static void become_aggregator(long target, int answer_fd)
{
    static const char name[] = "mrcprof";
    char path[PATH_MAX], pid[24] = {0}, *digits = pid + sizeof pid - 1;
    size_t folder = find_own_folder(path, sizeof path - sizeof name);
    memcpy(path + folder, name, sizeof name);
    for (; target; target /= 10)
        *--digits = (char)('0' + target % 10);
    const char *argv[] = {name, "record", "--preloaded", digits, NULL};
    SYS(setsid, 0);
    if (answer_fd == 1)
        SYS(fcntl, 1, F_SETFD, 0);
    else
        SYS(dup3, answer_fd, 1, 0);
    if (folder)
        SYS(execve, path, argv, changed_environment("LD_PRELOAD", NULL));
    COMPLAIN("the mrcprof command is not beside libmrcprof-preload.so; running without a profile");
}

/* The aggregator is a grandchild, and the child raises no SIGCHLD, so the program sees neither. */
static void spawn_aggregator(int answer_fd)
{
    long target = SYS(getpid, 0), child = SYS(clone, 0);
    if (!child) {
        if (!SYS(clone, SIGCHLD))
            become_aggregator(target, answer_fd);
        SYS(exit_group, 0);
    }
    while (child > 0 && SYS(wait4, child, NULL, __WALL, NULL) == -EINTR)
        continue;
}

static bool adopts_orphans(void)
{
    int reaper = 0;
    SYS(prctl, PR_GET_CHILD_SUBREAPER, &reaper);
    return reaper || SYS(getpid, 0) == 1;
}

const char *standalone_start(void)
{
    static char variable[128] = CHANNEL_VARIABLE "=";
    int pipe_ends[2] = {0};
    if (!find_variable("MRCPROF_OUTPUT")) {
        COMPLAIN("set MRCPROF_OUTPUT to the file to write; running without a profile");
        return NULL;
    }
    if (adopts_orphans()) {
        COMPLAIN("this process would become the aggregator's parent; use 'mrcprof record' instead");
        return NULL;
    }
    if (SYS(pipe2, pipe_ends, O_CLOEXEC))
        return NULL;
    spawn_aggregator(pipe_ends[1]);
    SYS(close, pipe_ends[1]);
    char *path = variable + sizeof CHANNEL_VARIABLE;
    long got;
    do
        got = SYS(read, pipe_ends[0], path, sizeof variable - sizeof CHANNEL_VARIABLE - 1);
    while (got == -EINTR);
    SYS(close, pipe_ends[0]);
    char **environment = got > 0 ? changed_environment(CHANNEL_VARIABLE, variable) : NULL;
    if (!environment)
        return NULL;
    environ = environment;
    return path;
}

void standalone_wait_for_profile(void)
{
    enum { MOST_WAITS = 100 };
    if (!sender.settings.waiting_pid || !agent_is_recording() ||
        SYS(getpid, 0) != sender.settings.waiting_pid || !agent_send(RECORD_EXITING, "", 0))
        return;
    sender_wake_aggregator();
    struct timespec wait = {.tv_nsec = 100 * (long)NS_PER_MS};
    for (int waits = 0; waits < MOST_WAITS && sender_is_open() && !sender.channel->saved; waits++)
        SYS(futex, &sender.channel->saved, FUTEX_WAIT, 0, &wait);
}

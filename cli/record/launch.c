#include "cli/record/launch.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "analysis/core/error.h"
#include "cli/message.h"
#include "sampler/channel.h"

char *find_shim(struct mrc_error *error)
{
    static const char *const places[] = {"", "/../lib/mrcprof"};
    char folder[PATH_MAX], path[PATH_MAX + 64];
    ssize_t length = readlink("/proc/self/exe", folder, sizeof folder - 1);
    folder[length > 0 ? length : 0] = 0;
    char *slash = strrchr(folder, '/');
    if (!slash) {
        mrc_fail(error, "cannot read /proc/self/exe; mount /proc");
        return NULL;
    }
    *slash = 0;
    for (size_t at = 0; at < sizeof places / sizeof *places; at++) {
        snprintf(path, sizeof path, "%s%s/libmrcprof-preload.so", folder, places[at]);
        if (!access(path, R_OK))
            return realpath(path, NULL);
    }
    mrc_fail(error,
             "libmrcprof-preload.so is neither in %s nor in ../lib/mrcprof from there; run "
             "'make' or 'make install' again",
             folder);
    return NULL;
}

void path_of_descriptor(char *path, size_t room, int fd)
{
    char self[32] = ""; /* our pid as /proc knows it */
    if (readlink("/proc/self", self, sizeof self - 1) <= 0)
        snprintf(self, sizeof self, "%d", (int)getpid());
    snprintf(path, room, "/proc/%s/fd/%d", self, fd);
}

static void prepend_to_variable(const char *name, const char *item)
{
    const char *old = getenv(name);
    char *value;
    if (asprintf(&value, "%s%s%s", item, old && *old ? ":" : "", old ? old : "") >= 0) {
        setenv(name, value, 1);
        free(value);
    }
}

static _Noreturn void run_child(const struct launch_plan *plan, const char *shim,
                                const char *channel, int hold)
{
    char go = 0;
    while (read(hold, &go, 1) < 0 && errno == EINTR)
        continue;
    if (!go)
        _exit(STATUS_FAILED);
    if (plan->jemalloc)
        prepend_to_variable("LD_PRELOAD", "libjemalloc.so.2");
    if (plan->shim) {
        prepend_to_variable("LD_PRELOAD", shim);
        setenv(CHANNEL_VARIABLE, channel, 1);
    }
    if (plan->address_sanitizer)
        prepend_to_variable("ASAN_OPTIONS", "verify_asan_link_order=0");
    execvp(plan->command[0], plan->command);
    int status = errno == ENOENT ? 127 : 126;
    say("cannot run %s: %s", plan->command[0], strerror(errno));
    _exit(status);
}

int launch_prepare(struct launch *launch, const struct launch_plan *plan, struct mrc_error *error)
{
    char channel[64], shim_by_descriptor[64];
    const char *shim = plan->shim;
    path_of_descriptor(channel, sizeof channel, plan->channel_fd);
    if (shim && strpbrk(shim, " :")) { /* LD_PRELOAD has no way to quote these */
        path_of_descriptor(shim_by_descriptor, sizeof shim_by_descriptor,
                           open(shim, O_RDONLY | O_CLOEXEC));
        shim = shim_by_descriptor;
    }
    int hold[2];
    if (pipe2(hold, O_CLOEXEC))
        return mrc_fail(error, "cannot make a pipe: %s", strerror(errno));
    *launch = (struct launch){.pid = fork(), .hold = hold[1]};
    if (!launch->pid) {
        close(hold[1]);
        run_child(plan, shim, channel, hold[0]);
    }
    int cause = errno;
    close(hold[0]);
    if (launch->pid > 0)
        return 0;
    close(hold[1]);
    launch->pid = 0;
    return mrc_fail(error, "cannot start a process: %s", strerror(cause));
}

void launch_release(struct launch *launch, bool run)
{
    if (launch->hold < 0)
        return;
    while (run && write(launch->hold, "y", 1) < 0 && errno == EINTR)
        continue;
    close(launch->hold);
    launch->hold = -1;
}

bool launch_has_ended(struct launch *launch, bool wait)
{
    int status;
    if (!launch->ended && waitpid(launch->pid, &status, wait ? 0 : WNOHANG) == launch->pid) {
        launch->ended = true;
        launch->status = WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
    }
    return launch->ended;
}

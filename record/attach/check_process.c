/* Finds out from /proc, without touching it, whether a process can be profiled. */
#include <errno.h>
#include <fcntl.h>
#include <linux/seccomp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/error.h"
#include "base/proc.h"
#include "record/attach/attach.h"
#include "record/attach/permission.h"
#include "record/attach/program_file.h"

enum { KERNEL_THREAD_FLAG = 0x00200000 };

static int check_alive(int process, pid_t pid, struct mrc_error *error)
{
    char status[MRC_STATUS_BYTES], stat[1024];
    if (process < 0 || mrc_proc_read(process, "status", status, sizeof status) <= 0) {
        if (errno == EACCES || errno == EPERM)
            return explain_denial(pid, error);
        return mrc_fail(error, "there is no process %d; look its id up with ps or pgrep", pid);
    }
    pid_t leader = (pid_t)mrc_status_number(status, "Tgid", 10);
    if (leader != pid)
        return mrc_fail(error, "%d is a thread of process %d; use -p %d, then `report --by thread`",
                        pid, leader, leader);
    if (pid == getpid())
        return mrc_fail(error, "process %d is mrcprof itself; name another", pid);
    if (mrc_proc_has_ended(process))
        return mrc_fail(error, "process %d has exited and is a zombie; start the program again",
                        pid);
    mrc_proc_read(process, "stat", stat, sizeof stat);
    if (mrc_stat_field(stat, MRC_STAT_FLAGS) & KERNEL_THREAD_FLAG)
        return mrc_fail(error, "%d is a kernel thread, which has no user code; name a process",
                        pid);
    return 0;
}

int attach_check_alive(pid_t pid, struct mrc_error *error)
{
    int process = mrc_proc_open(pid);
    int result = check_alive(process, pid, error);
    if (process >= 0)
        close(process);
    return result;
}

#if defined(__x86_64__) || defined(__aarch64__)

static int check_state(int process, pid_t pid, pid_t tid, struct mrc_error *error)
{
    char status[MRC_STATUS_BYTES];
    mrc_proc_read_thread(process, tid, "status", status, sizeof status);
    pid_t tracer = (pid_t)mrc_status_number(status, "TracerPid", 10);
    if (tracer)
        return mrc_fail(error, "process %d is already traced by process %d; detach that one first",
                        pid, tracer);
    if (*mrc_status_text(status, "State") == 'T')
        return mrc_fail(error, "process %d is stopped; let it continue with `kill -CONT %d`", pid,
                        pid);
    if (mrc_status_number(status, "Seccomp", 10) == SECCOMP_MODE_STRICT)
        return mrc_fail(error,
                        "process %d is in strict seccomp mode, where the agent's system calls "
                        "would kill it; run it without its sandbox",
                        pid);
    if (!strncmp(mrc_status_text(status, "x86_Thread_features"), "shstk", strlen("shstk")))
        return mrc_fail(error,
                        "process %d uses a shadow stack, which forbids translated code; start it "
                        "with GLIBC_TUNABLES=glibc.cpu.x86_shstk=off",
                        pid);
    return 0;
}

static int check_program(int process, pid_t pid, pid_t tid, struct mrc_error *error)
{
    char path[64];
    snprintf(path, sizeof path, "task/%d/exe", tid);
    int fd = openat(process, path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return 0;
    struct program_file program;
    program_file_read(fd, &program);
    close(fd);
    const char *obstacle = program_obstacle(program.kind);
    return obstacle ? mrc_fail(error, "process %d %s", pid, obstacle) : 0;
}

static int check_mappings(int process, pid_t pid, pid_t tid, struct mrc_error *error)
{
    struct mrc_maps maps;
    if (!mrc_maps_open(&maps, process, tid))
        return errno == EACCES || errno == EPERM ? explain_denial(pid, error) : 0;
    bool preloaded = false;
    for (struct mrc_map mapping; !preloaded && mrc_maps_next(&maps, &mapping);)
        preloaded = mrc_map_is_named(&mapping, "libmrcprof-preload.so");
    mrc_maps_close(&maps);
    if (preloaded)
        return mrc_fail(error,
                        "process %d was started under mrcprof and already holds the agent; read "
                        "that run's profile, or start the program without mrcprof",
                        pid);
    return 0;
}

int attach_check_process(pid_t pid, struct mrc_error *error)
{
    int process = mrc_proc_open(pid);
    int result = check_alive(process, pid, error);
    if (result == 0) {
        pid_t tid = mrc_proc_live_thread(process);
        if (check_mappings(process, pid, tid, error) || check_state(process, pid, tid, error) ||
            check_program(process, pid, tid, error))
            result = -1;
    }
    if (process >= 0)
        close(process);
    return result;
}

#else

int attach_check_process(pid_t pid, struct mrc_error *error)
{
    if (attach_check_alive(pid, error) != 0)
        return -1;
    return mrc_fail(error,
                    "the agent can be put into a running process only on x86-64 and arm64; use a "
                    "hardware source, which `mrcprof doctor` lists");
}

struct attachment *attach_start(const struct attach_options *options, struct mrc_error *error)
{
    attach_check_process(options->pid, error);
    return NULL;
}

void attach_follow_exec(pid_t pid, pid_t tid, bool retries, const struct exec_watch *watch)
{
    (void)tid, (void)retries;
    struct mrc_error error;
    attach_check_process(pid, &error);
    watch->on_ready(watch->context, &error);
}

bool attach_target_ended(const struct attachment *attachment)
{
    return !attachment;
}

int attach_stop(struct attachment *attachment, struct mrc_error *error)
{
    return attachment ? mrc_fail(error, "nothing was attached") : 0;
}

#endif

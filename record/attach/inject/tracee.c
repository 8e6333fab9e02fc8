#include "record/attach/inject/tracee.h"

#include <errno.h>
#include <signal.h>
#include <string.h>
#include <sys/ptrace.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define PATIENCE_NS 10000000000ULL

enum { SYSCALL_STOP = SIGTRAP | 0x80, STILL_RUNNING = 0, GONE = -1 };

uint64_t monotonic_ns(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
}

long tracee_request(int request, pid_t tid, uint64_t address, uint64_t data)
{
    return syscall(SYS_ptrace, request, tid, address, data);
}

static int current_stop(pid_t tid)
{
    siginfo_t info = {0};
    if (waitid(P_PID, (id_t)tid, &info, WSTOPPED | WEXITED | WNOHANG | WNOWAIT | __WALL) == 0) {
        if (!info.si_pid)
            return STILL_RUNNING;
        if (info.si_code == CLD_TRAPPED || info.si_code == CLD_STOPPED)
            return info.si_status;
    }
    errno = ESRCH;
    return GONE;
}

/* Sleeps longer the longer we have waited. A blocking wait would not do: it has no time-out, and
 * never returns for a main thread that exits before the others. */
static bool wait_a_little(uint64_t since)
{
    uint64_t waited = monotonic_ns() - since;
    if (waited > PATIENCE_NS) {
        errno = ETIMEDOUT;
        return false;
    }
    struct timespec pause = {.tv_nsec = waited < 8000000 ? 10000 + (long)waited / 8 : 1000000};
    nanosleep(&pause, NULL);
    return true;
}

static _Thread_local uint64_t giving_up_ns = UINT64_MAX;

void tracee_give_up_at(uint64_t deadline_ns)
{
    giving_up_ns = deadline_ns;
}

static int next_stop(pid_t tid)
{
    for (uint64_t since = monotonic_ns();;) {
        if (monotonic_ns() > giving_up_ns) {
            errno = ETIMEDOUT;
            return GONE;
        }
        int stop = current_stop(tid);
        if (stop != STILL_RUNNING)
            return stop;
        if (!wait_a_little(since))
            return GONE;
    }
}

static bool is_event(int stop)
{
    return stop >> 8 == PTRACE_EVENT_STOP;
}

static bool resume(int request, pid_t tid, int stop)
{
    int signal = is_event(stop) || stop == SYSCALL_STOP ? 0 : stop;
    return tracee_request(request, tid, 0, (uint64_t)signal) == 0;
}

bool tracee_seize(pid_t tid)
{
    /* Without this option, our death during a system-call stop would send the thread SIGTRAP. */
    return tracee_request(PTRACE_SEIZE, tid, 0, PTRACE_O_TRACESYSGOOD) == 0;
}

bool tracee_ask_to_stop(pid_t tid)
{
    return tracee_request(PTRACE_INTERRUPT, tid, 0, 0) == 0;
}

static bool reach_event_stop(pid_t tid)
{
    for (;;) {
        int stop = next_stop(tid);
        if (stop == GONE || is_event(stop))
            return stop != GONE;
        /* Any other stop cancels the request. */
        if (!tracee_ask_to_stop(tid) || !resume(PTRACE_CONT, tid, stop))
            return false;
    }
}

bool tracee_interrupt(pid_t tid)
{
    return tracee_ask_to_stop(tid) && reach_event_stop(tid);
}

bool tracee_settle(pid_t tid)
{
    return reach_event_stop(tid);
}

bool tracee_run_to_syscall_stop(pid_t tid)
{
    for (int stop = 0; stop != SYSCALL_STOP;)
        if (!resume(PTRACE_SYSCALL, tid, stop) || (stop = next_stop(tid)) == GONE)
            return false;
    return true;
}

bool tracee_step_to_syscall_stop(pid_t tid, bool *reached)
{
    int stop = resume(PTRACE_SYSCALL, tid, 0) ? next_stop(tid) : GONE;
    *reached = stop == SYSCALL_STOP;
    return stop != GONE;
}

bool tracee_await_stop(pid_t pid)
{
    return next_stop(pid) == SYSCALL_STOP;
}

bool tracee_run_through_syscall(pid_t tid)
{
    for (int passed = 0; passed < 2; passed++)
        if (!tracee_run_to_syscall_stop(tid))
            return false;
    return true;
}

bool tracee_run_while(pid_t tid, uint64_t address, uint64_t value)
{
    if (!resume(PTRACE_CONT, tid, 0))
        return false;
    for (uint64_t since = monotonic_ns(), word; wait_a_little(since);) {
        if (!tracee_read(tid, address, &word, sizeof word))
            return false;
        if (word != value)
            return true;
        int stop = current_stop(tid);
        if (stop == GONE || (stop != STILL_RUNNING && !resume(PTRACE_CONT, tid, stop)))
            return false;
    }
    return false;
}

bool tracee_detach(pid_t tid)
{
    return tracee_request(PTRACE_DETACH, tid, 0, 0) == 0;
}

bool tracee_get_mask(pid_t tid, uint64_t *mask)
{
    return tracee_request(PTRACE_GETSIGMASK, tid, sizeof *mask, (uintptr_t)mask) == 0;
}

bool tracee_set_mask(pid_t tid, uint64_t mask)
{
    return tracee_request(PTRACE_SETSIGMASK, tid, sizeof mask, (uintptr_t)&mask) == 0;
}

bool tracee_read(pid_t tid, uint64_t address, void *data, size_t bytes)
{
    struct iovec here = {data, bytes}, there = {(void *)address, bytes};
    return process_vm_readv(tid, &here, 1, &there, 1, 0) == (ssize_t)bytes;
}

bool tracee_write(pid_t tid, uint64_t address, const void *data, size_t bytes)
{
    struct iovec here = {(void *)data, bytes}, there = {(void *)address, bytes};
    return process_vm_writev(tid, &here, 1, &there, 1, 0) == (ssize_t)bytes;
}

bool tracee_patch(pid_t tid, uint64_t address, const void *data, size_t bytes)
{
    for (uint64_t done = 0, word; done < bytes; done += sizeof word) {
        memcpy(&word, (const char *)data + done, sizeof word);
        if (tracee_request(PTRACE_POKETEXT, tid, address + done, word) != 0)
            return false;
    }
    return true;
}

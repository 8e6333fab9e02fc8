#include "record/attach/inject/seccomp.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ptrace.h>
#include <sys/stat.h>
#include <sys/syscall.h>

#include "base/error.h"
#include "base/proc.h"

#define CALL(name)        \
    {                     \
        SYS_##name, #name \
    }

/* Every call that the stub and the agent make of their own accord. */
static const struct {
    uint32_t number;
    char name[20];
} our_calls[] = {
#ifdef SYS_arch_prctl
    CALL(arch_prctl),
#else
    CALL(prctl),
#endif
    CALL(clock_gettime),
    CALL(clone),
    CALL(close),
    CALL(close_range),
    CALL(exit),
    CALL(faccessat),
    CALL(fstat),
    CALL(futex),
    CALL(getpid),
    CALL(getrusage),
    CALL(gettid),
    CALL(madvise),
    CALL(memfd_create),
    CALL(mlock2),
    CALL(mmap),
    CALL(mprotect),
    CALL(mremap),
    CALL(munlock),
    CALL(munmap),
    CALL(nanosleep),
    CALL(newfstatat),
    CALL(openat),
    CALL(ppoll),
    CALL(prlimit64),
    CALL(process_vm_readv),
    CALL(read),
    CALL(readlinkat),
    CALL(rt_sigaction),
    CALL(rt_sigprocmask),
    CALL(rt_sigreturn),
    CALL(rt_sigtimedwait),
    CALL(rt_tgsigqueueinfo),
    CALL(sched_yield),
    CALL(sigaltstack),
    CALL(tgkill),
    CALL(timer_create),
    CALL(timer_delete),
    CALL(timer_settime),
    /* The last are made only to join a channel that exists already. */
    CALL(flock),
    CALL(recvmsg),
    CALL(socket),
};

enum { JOINING_CALLS = 3 };

/* What is known of a filter's accumulator on reaching an instruction. */
struct accumulator {
    enum { UNREACHED, KNOWN, UNKNOWN } state;
    uint32_t value;
};

static void reach(struct accumulator *there, struct accumulator here)
{
    if (there->state == UNREACHED)
        *there = here;
    else if (here.state == UNKNOWN || here.value != there->value)
        there->state = UNKNOWN;
}

static bool is_harmless(uint32_t result)
{
    uint32_t action = result & SECCOMP_RET_ACTION_FULL;
    return action == SECCOMP_RET_ALLOW || action == SECCOMP_RET_LOG || action == SECCOMP_RET_ERRNO;
}

static bool holds(struct sock_filter test, uint32_t value)
{
    switch (BPF_OP(test.code)) {
    case BPF_JEQ:
        return value == test.k;
    case BPF_JGT:
        return value > test.k;
    case BPF_JGE:
        return value >= test.k;
    default:
        return value & test.k;
    }
}

static struct accumulator after(struct sock_filter step, struct accumulator before, uint32_t call)
{
    bool loads = step.code == (BPF_LD | BPF_W | BPF_ABS);
    if (loads && step.k == offsetof(struct seccomp_data, nr))
        return (struct accumulator){KNOWN, call};
    if (loads && step.k == offsetof(struct seccomp_data, arch))
        return (struct accumulator){KNOWN, machine_traits.audit_architecture};
    if (step.code == (BPF_ALU | BPF_AND | BPF_K))
        return (struct accumulator){before.state, before.value & step.k};
    return (struct accumulator){UNKNOWN, 0};
}

/* Follows every path that some arguments could take. The kernel has checked that all jumps go
 * forward and stay inside. */
static bool may_punish(const struct sock_filter *filter, size_t length, uint32_t call)
{
    struct accumulator at[BPF_MAXINSNS];
    memset(at, 0, length * sizeof *at);
    at[0].state = UNKNOWN;
    for (size_t i = 0; i < length; i++) {
        struct sock_filter step = filter[i];
        if (at[i].state == UNREACHED)
            continue;
        if (BPF_CLASS(step.code) == BPF_RET) {
            if (BPF_RVAL(step.code) != BPF_K || !is_harmless(step.k))
                return true;
        } else if (step.code == (BPF_JMP | BPF_JA)) {
            reach(&at[i + 1 + step.k], at[i]);
        } else if (BPF_CLASS(step.code) == BPF_JMP) {
            bool decided = at[i].state == KNOWN && BPF_SRC(step.code) == BPF_K;
            if (!decided || holds(step, at[i].value))
                reach(&at[i + 1 + step.jt], at[i]);
            if (!decided || !holds(step, at[i].value))
                reach(&at[i + 1 + step.jf], at[i]);
        } else {
            reach(&at[i + 1], after(step, at[i], call));
        }
    }
    return false;
}

/* Before Linux 5.9 the kernel does not count them, and tells only whether there are any. */
static bool threads_differ(int process, uint64_t filters)
{
    char status[MRC_STATUS_BYTES];
    pid_t *tids;
    bool differ = false;
    for (size_t i = mrc_proc_threads(process, &tids); i-- > 0 && !differ;)
        differ = mrc_proc_read_thread(process, tids[i], "status", status, sizeof status) > 0 &&
                 (mrc_status_seccomp_filters(status) > filters ||
                  mrc_status_number(status, "Seccomp", 10) == SECCOMP_MODE_STRICT);
    free(tids);
    return differ;
}

/* Only root outside any filter may read filters. Inside a container, a target with as many filters
 * as we have and the same mount namespace is taken to have only the container's, as we do. */
static int check_unreadable(const struct stopped_thread *thread, uint64_t filters,
                            struct mrc_error *error)
{
    char status[MRC_STATUS_BYTES];
    mrc_proc_read(AT_FDCWD, "/proc/self/status", status, sizeof status);
    struct stat ours, theirs;
    if (mrc_status_seccomp_filters(status) == filters && stat("/proc/self/ns/mnt", &ours) == 0 &&
        fstatat(thread->process, "ns/mnt", &theirs, 0) == 0 && ours.st_ino == theirs.st_ino)
        return 0;
    return mrc_fail(error,
                    "process %d has a seccomp filter that might kill it for the agent's system "
                    "calls; run mrcprof as root on the host, where it can read the filter",
                    thread->pid);
}

int check_seccomp(const struct stopped_thread *thread, enum vetting vetting,
                  struct mrc_error *error)
{
    char status[MRC_STATUS_BYTES];
    mrc_proc_read_thread(thread->process, thread->tid, "status", status, sizeof status);
    uint64_t filters = mrc_status_seccomp_filters(status);
    size_t calls =
        sizeof our_calls / sizeof *our_calls - (vetting == VET_JOINING ? 0 : JOINING_CALLS);
    if (vetting != VET_THREAD && threads_differ(thread->process, filters))
        return mrc_fail(error,
                        "some threads of process %d have seccomp filters of their own, which might "
                        "kill it for the agent's system calls; run it without its sandbox",
                        thread->pid);
    struct sock_filter filter[BPF_MAXINSNS];
    for (uint64_t index = 0; filters; index++) {
        long length =
            tracee_request(PTRACE_SECCOMP_GET_FILTER, thread->tid, index, (uintptr_t)filter);
        if (length <= 0)
            return errno == ENOENT ? 0 : check_unreadable(thread, filters, error);
        for (size_t i = 0; i < calls; i++)
            if (may_punish(filter, (size_t)length, our_calls[i].number))
                return mrc_fail(error,
                                "the seccomp filter of process %d may kill it for calling %s, "
                                "which the agent needs; allow that call, or run it without its "
                                "sandbox",
                                thread->pid, our_calls[i].name);
    }
    return 0;
}

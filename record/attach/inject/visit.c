#include "record/attach/inject/visit.h"

#include <elf.h>
#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/prctl.h>
#include <time.h>

#include "base/error.h"
#include "base/proc.h"
#include "protocol/records.h"
#include "record/attach/holds.h"
#include "record/attach/inject/install.h"
#include "record/attach/inject/seccomp.h"
#include "record/attach/permission.h"

static enum outcome refuse(const struct visit *visit, enum outcome outcome, const char *reason)
{
    mrc_fail(visit->error, "cannot %s process %d: %s",
             visit->request.operation == ATTACH_STOP ? "finish detaching from" : "attach to",
             visit->pid, reason);
    return outcome;
}

static enum outcome explain_errno(const struct visit *visit, int problem)
{
    char reason[200];
    switch (problem) {
    case EAGAIN:
    case ESRCH:
        return refuse(visit, AGAIN, "none of its threads can be stopped just now; try again");
    case ETIMEDOUT:
        return refuse(visit, FAILED,
                      "it does not respond, and may be frozen or waiting for a disk; try again");
    case ENOSPC:
        return refuse(visit, FAILED,
                      "its code leaves no room for the agent's entry; start it with `mrcprof "
                      "record -- COMMAND`");
    case EMFILE:
        return refuse(visit, FAILED,
                      "it has no free file descriptor; raise its limit with prlimit --nofile");
    case ENOMEM:
        return refuse(visit, FAILED,
                      "it cannot map more memory; raise its limit with prlimit --as or --memlock");
    default:
        snprintf(
            reason, sizeof reason,
            "setting up the agent failed (%s); check the limits and the sandbox that it runs under",
            strerror(problem));
        return refuse(visit, FAILED, reason);
    }
}

static enum outcome explain_result(const struct visit *visit, int64_t result)
{
    switch (result) {
    case ATTACH_OK:
        return DONE;
    case ATTACH_RETRY:
        return refuse(visit, AGAIN, "a thread is still inside a burst or a signal handler");
    case ATTACH_BUSY:
        return refuse(visit, FAILED, "another mrcprof is recording it; end that one first");
    case ATTACH_BAD_CHANNEL:
        return refuse(visit, FAILED,
                      "the agent cannot map its channel; check the process's memory limit, and "
                      "that mrcprof and libmrcprof-preload.so are of one version");
    case ATTACH_REFUSED + REFUSAL_NO_HOOKS:
        return refuse(visit, FAILED,
                      "it makes a system call that the agent must see where there is no room for a "
                      "hook; use a hardware source");
    case ATTACH_REFUSED + REFUSAL_RAW_HANDLERS:
        return refuse(visit, FAILED,
                      "it has replaced a signal handler of an earlier agent's; restart it, or use "
                      "a hardware source");
    case ATTACH_REFUSED + REFUSAL_MEMORY_LIMIT:
        return explain_errno(visit, ENOMEM);
    case ATTACH_REFUSED + REFUSAL_NO_MEMORY:
        return refuse(visit, FAILED,
                      "it may not map executable memory; lift that restriction (such as "
                      "MemoryDenyWriteExecute) or use a hardware source");
    case ATTACH_REFUSED + REFUSAL_NO_PROC:
        return refuse(visit, FAILED,
                      "neither it nor mrcprof can read its /proc/PID/maps; mount /proc");
    case ATTACH_REFUSED + REFUSAL_UNSUPPORTED_CPU:
        return refuse(
            visit, FAILED,
            "this processor lacks instructions that the agent needs; use a hardware source");
    default:
        return explain_errno(visit, result < 0 ? (int)-result : EPROTO);
    }
}

static enum outcome call_agent(struct visit *visit, struct borrowed *borrowed, uint64_t base)
{
    const struct image *image = visit->image;
    struct attach_request *request = &visit->request;
    pid_t tid = visit->visited = borrowed->thread.tid;
    request->pc = borrowed->thread.registers.pc;
    request->stack_pointer = borrowed->thread.registers.stack_pointer;
    request->fd = (int32_t)borrowed->open_fd;
    if (!tracee_write(tid, base + image->request, request, sizeof *request))
        return explain_errno(visit, errno);
    uint64_t entry = base + image->agent.offset + image->agent.elf.header.e_entry;
    int64_t result = borrow_call(borrowed, entry, base + image->request, base + image->stack_top);
    struct attach_request answer;
    if (result == ATTACH_OK && tracee_read(tid, base + image->request, &answer, sizeof answer)) {
        request->adopted_caller = answer.adopted_caller;
        request->cursor = answer.cursor;
        request->next_tid = answer.next_tid;
    }
    return explain_result(visit, result);
}

static void describe_program(const struct borrowed *borrowed, struct attach_request *request)
{
    int process = borrowed->thread.process;
    pid_t tid = borrowed->thread.tid;
    request->program = (struct program){mrc_proc_auxiliary(process, tid, AT_ENTRY),
                                        !mrc_proc_auxiliary(process, tid, AT_BASE)};
    request->is_new = borrowed->is_new;
    ssize_t bytes =
        mrc_proc_read_thread(process, tid, "cmdline", request->command, sizeof request->command);
    while (bytes > 0 && !request->command[bytes - 1])
        bytes--;
    request->command_bytes = bytes > 0 ? (uint32_t)bytes : 0;
    for (uint32_t at = 0; at < request->command_bytes; at++)
        request->command[at] = request->command[at] ?: ' ';
}

static enum outcome offer_channel(struct visit *visit, struct borrowed *borrowed)
{
    const struct attach_options *options = visit->options;
    struct attach_request *request = &visit->request;
    if (!options->prepare_channel) {
        request->route =
            send_descriptor(borrowed, options->channel_fd) ? CHANNEL_BY_SOCKET : CHANNEL_BY_PATH;
        mrc_proc_descriptor_path(request->path, sizeof request->path, options->channel_fd);
        return DONE;
    }
    request->route = CHANNEL_IS_OPEN;
    int channel = share_memory(borrowed, options->channel_bytes);
    if (channel < 0)
        return explain_errno(visit, -channel);
    return options->prepare_channel(channel, options->context, visit->error) ? FAILED : DONE;
}

static enum outcome start_agent(struct visit *visit, struct borrowed *borrowed, int64_t base)
{
    const struct stopped_thread *thread = &borrowed->thread;
    describe_program(borrowed, &visit->request);
    if (!machine_can_run_stub())
        return explain_result(visit, ATTACH_REFUSED + REFUSAL_UNSUPPORTED_CPU);
    if (visit->options->refuse_privileged &&
        mrc_proc_auxiliary(thread->process, thread->tid, AT_SECURE))
        return refuse(visit, FAILED,
                      "it gained privileges when it started; name it with -p to profile it");
    /* A loader that is mapping the C library may be past the place of its hook. It sets the thread
     * pointer up afterwards. */
    if (!borrowed->is_new && !visit->request.program.is_static && !thread->registers.thread_pointer)
        return refuse(visit, AGAIN, "it has not finished loading; try again");
    if (check_seccomp(thread, visit->options->prepare_channel ? VET_PROCESS : VET_JOINING,
                      visit->error))
        return FAILED;
    int problem = borrow_divert(borrowed);
    if (!problem && !base && (base = install_image(borrowed, visit->image)) < 0)
        problem = base == -EAGAIN ? ENOMEM : (int)-base;
    enum outcome outcome = problem ? explain_errno(visit, problem) : offer_channel(visit, borrowed);
    return outcome == DONE ? call_agent(visit, borrowed, (uint64_t)base) : outcome;
}

enum outcome visit_borrowed(struct visit *visit, struct borrowed *borrowed)
{
    const struct stopped_thread *thread = &borrowed->thread;
    uint64_t base = borrowed->is_new ? 0 : find_image(thread->process, thread->tid, visit->image);
    if (visit->request.operation == ATTACH_START)
        return start_agent(visit, borrowed, (int64_t)base);
    visit->request.next_tid = 0;
    /* An agent stops by itself when the target installs a filter. */
    if (!base || check_seccomp(thread, VET_THREAD, visit->error))
        return DONE;
    int problem = borrow_divert(borrowed);
    return problem ? explain_errno(visit, problem) : call_agent(visit, borrowed, base);
}

static void *pay_visit(void *argument)
{
    struct visit *visit = argument;
    prctl(PR_SET_TIMERSLACK, 1000L, 0, 0, 0);
    struct borrowed borrowed;
    int problem = borrow_thread(visit->process, visit->pid, visit->wanted, &borrowed);
    if (problem == EPERM) {
        if (attach_check_process(visit->pid, visit->error) == 0)
            explain_denial(visit->pid, visit->error);
        visit->outcome = FAILED;
    } else if (problem) {
        visit->outcome = explain_errno(visit, problem);
    } else {
        visit->outcome = visit_borrowed(visit, &borrowed);
        borrow_release(&borrowed);
        /* A thread that a dead profiler had left is seen to first. */
        if (visit->outcome == DONE && visit->wanted && borrowed.thread.tid != visit->wanted &&
            visit->request.operation == ATTACH_ADOPT)
            visit->outcome = AGAIN;
    }
    return NULL;
}

/* A thread of its own is the tracer, because only a tracer's end lets go of a thread that will not
 * stop. Signals wait meanwhile, so that Ctrl-Z cannot leave the target held. */
static void visit_once(struct visit *visit)
{
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    pthread_t tracer;
    hold_begin();
    if (pthread_create(&tracer, NULL, pay_visit, visit) == 0)
        pthread_join(tracer, NULL);
    else
        visit->outcome = refuse(visit, FAILED, "mrcprof cannot start a thread; raise `ulimit -u`");
    hold_end();
    pthread_sigmask(SIG_SETMASK, &before, NULL);
}

enum outcome visit_until_settled(struct visit *visit, uint64_t patience_ns)
{
    uint64_t deadline = monotonic_ns() + patience_ns;
    for (struct timespec pause = {.tv_nsec = 500000};; nanosleep(&pause, NULL)) {
        if (flock(visit->process, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
            visit->outcome =
                refuse(visit, AGAIN, "another mrcprof is attaching to it; end that one first");
        } else {
            visit_once(visit);
            flock(visit->process, LOCK_UN);
        }
        if (visit->outcome != AGAIN || mrc_proc_has_ended(visit->process) ||
            monotonic_ns() > deadline)
            return visit->outcome;
        if (pause.tv_nsec < 100000000)
            pause.tv_nsec *= 2;
    }
}

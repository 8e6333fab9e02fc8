/* Follows a thread through exec, and starts an agent before the new program's first instruction. */
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "base/debug.h"
#include "base/error.h"
#include "base/proc.h"
#include "record/attach/inject/visit.h"
#include "record/attach/permission.h"

/* A signal handler may take the thread elsewhere for good. */
#define PATIENCE_NS 10000000000ULL

static bool is_entering_exec(const struct registers *values, struct exec_call *call)
{
    uint64_t all[7] = {(uint64_t)AT_FDCWD};
    memcpy(all + 1, values->arguments, sizeof values->arguments);
    bool is_plain = values->call == SYS_execve;
    memcpy(call->arguments, all + !is_plain, sizeof call->arguments);
    call->arguments[4] = is_plain ? 0 : call->arguments[4];
    return (is_plain || values->call == SYS_execveat) && values->is_entering;
}

/* True if the process is now stopped at the end of an exec that succeeded. */
static bool run_through_exec(struct exec_call *call, bool retries, const struct exec_watch *watch,
                             struct exec_plan *plan)
{
    struct registers values;
    for (;;) {
        if (!tracee_run_to_syscall_stop(call->tid) || !registers_read_in_call(call->tid, &values))
            return false;
        if (!is_entering_exec(&values, call))
            continue;
        *plan = attach_plan_exec(call, watch);
        if (plan->is_privileged)
            break;
        bool kept_id = tracee_run_to_syscall_stop(call->tid);
        if ((!kept_id && !tracee_await_stop(call->pid)) ||
            !registers_read_in_call(kept_id ? call->tid : call->pid, &values))
            return false;
        if (!values.result)
            return true;
        if (!retries)
            break;
    }
    tracee_detach(call->tid);
    return false;
}

static void inject(int process, pid_t pid, const struct exec_watch *watch)
{
    struct mrc_error error = {"it was lost"};
    struct attach_options options = *watch->options;
    options.refuse_privileged = true;
    struct visit visit = {.process = process,
                          .pid = pid,
                          .image = image_load(options.shim_path, &error),
                          .options = &options,
                          .request.operation = ATTACH_START,
                          .error = &error};
    struct borrowed borrowed;
    bool started = false;
    if (visit.image && !borrow_after_exec(process, pid, &borrowed)) {
        started = visit_borrowed(&visit, &borrowed) == DONE;
        borrow_release(&borrowed);
    }
    mrc_debug(DEBUG_AGENT, "following process %d through exec: %s", pid,
              started ? "done" : error.message);
}

void attach_follow_exec(pid_t pid, pid_t tid, bool retries, const struct exec_watch *watch)
{
    prctl(PR_SET_TIMERSLACK, 1000L, 0, 0, 0);
    struct mrc_error error;
    bool held = tracee_seize(tid) && tracee_interrupt(tid);
    if (!held)
        explain_denial(pid, &error);
    held &= watch->on_ready(watch->context, held ? NULL : &error);
    tracee_give_up_at(monotonic_ns() + PATIENCE_NS);
    struct exec_plan plan;
    if (!held || !run_through_exec(&(struct exec_call){pid, tid, {0}}, retries, watch, &plan))
        return;
    tracee_give_up_at(UINT64_MAX);
    int process = mrc_proc_open(pid);
    if (plan.drops_shim)
        attach_drop_shim(process, pid, watch);
    if (plan.injects)
        inject(process, pid, watch);
    else
        tracee_detach(pid);
    close(process);
}

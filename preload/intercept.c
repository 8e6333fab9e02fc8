#include "preload/intercept.h"

#include <fcntl.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>

#include "preload/handlers.h"
#include "preload/hooks.h"
#include "preload/lifecycle.h"
#include "preload/locking.h"
#include "preload/machine.h"
#include "preload/process.h"
#include "preload/signal_stack.h"
#include "sampler/asking.h"
#include "sampler/burst/regions.h"
#include "sampler/burst/slot.h"
#include "sampler/sender.h"

const bool hooked_calls[CALL_NUMBERS] = {
    [SYS_mmap] = true,        [SYS_munmap] = true,        [SYS_mprotect] = true,
    [SYS_mremap] = true,      [SYS_pkey_mprotect] = true, [SYS_rt_sigaction] = true,
    [SYS_sigaltstack] = true, [SYS_prctl] = true,         [SYS_seccomp] = true,
    [SYS_clone] = true,       [SYS_clone3] = true,        [SYS_execve] = true,
    [SYS_execveat] = true,    [SYS_mlockall] = true,      [SYS_timer_create] = true,
#ifdef SYS_fork
    [SYS_fork] = true,
#endif
};

static bool enters_sandbox(const struct system_call *call)
{
    long first = call->arguments[0];
    if (call->number == SYS_seccomp) /* libraries probe for it with a null filter */
        return (first == SECCOMP_SET_MODE_STRICT && !call->arguments[1]) ||
               (first == SECCOMP_SET_MODE_FILTER && call->arguments[2]);
    if (call->number != SYS_prctl)
        return false;
    /* The others take away the time-stamp counter, executable memory, our system calls and
     * our freedom to return anywhere. */
    enum { SET_SYSCALL_USER_DISPATCH = 59, SET_MDWE = 65, SET_SHADOW_STACK_STATUS = 75 };
    return (int)first == PR_SET_SECCOMP || (int)first == PR_SET_TSC ||
           (int)first == SET_SYSCALL_USER_DISPATCH || (int)first == SET_MDWE ||
           ((int)first == SET_SHADOW_STACK_STATUS && call->arguments[1]);
}

static void make_call(struct system_call *call)
{
    const long *a = call->arguments;
    call->result = system_call(call->number, a[0], a[1], a[2], a[3], a[4], a[5]);
}

static void forget_mapped_code(const struct system_call *call)
{
    const long *arguments = call->arguments;
    if (call->number == SYS_mmap && !(arguments[3] & MAP_FIXED))
        return;
    regions_forget(untagged((uint64_t)arguments[0]), (uint64_t)arguments[1]);
    if (call->number == SYS_mremap && arguments[3] & MREMAP_FIXED)
        regions_forget((uint64_t)arguments[4], (uint64_t)arguments[2]);
    /* Translations of generated code read it, which would fault where the program only runs it. */
    bool has_key = call->number == SYS_pkey_mprotect && (int)arguments[3] > 0;
    if (call->number != SYS_munmap && call->number != SYS_mremap && arguments[2] & PROT_EXEC &&
        (has_key || !(arguments[2] & PROT_READ)))
        slots_invalidate();
}

/* Whether the call would fit the program's limit if we held nothing. */
static bool lacks_only_our_memory(const struct system_call *call)
{
    const long *arguments = call->arguments;
    uint64_t wanted =
        (uint64_t)(call->number == SYS_mremap ? arguments[2] - arguments[1] : arguments[1]);
    uint64_t held = memory_mapped_bytes();
    if (call->result != -ENOMEM || !lifecycle_holds_resources() ||
        memory_program_limit() == UINT64_MAX)
        return false;
    if (wanted <= held)
        return true;
    long rest = SYS(mmap, NULL, wanted - held, PROT_READ | PROT_WRITE,
                    MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    return rest >= 0 && !SYS(munmap, rest, wanted - held);
}

static enum call_handling change_mappings(struct system_call *call)
{
    const long *arguments = call->arguments;
    forget_mapped_code(call);
    /* musl unmaps the stack that it runs on, and this hook may have had to use that. */
    if (call->number == SYS_munmap &&
        call->stack_pointer - (uint64_t)arguments[0] <= (uint64_t)arguments[1])
        return CALL_PASSES;
    make_call(call);
    forget_mapped_code(call);
    if (call->number == SYS_mmap && call->result >= 0 && arguments[2] & PROT_EXEC &&
        !(arguments[3] & MAP_ANONYMOUS) && hooks_may_want_file((int)arguments[4]))
        lifecycle_library_mapped();
    return lacks_only_our_memory(call) ? CALL_STOPS_US : CALL_MADE;
}

static bool is_reachable(const char *path)
{
    return *path && !SYS(faccessat, AT_FDCWD, path, R_OK);
}

/* Where the shim will not be preloaded, the profiler follows the call and starts an agent itself.
 */
static void announce_exec(const struct system_call *call)
{
    if (!lifecycle_is_running() || !sender_is_open())
        return;
    const long *a = call->arguments;
    struct question question = {QUESTION_EXEC, .arguments = {(uint64_t)AT_FDCWD, a[0], a[1], a[2]}};
    for (int at = 0; at < 5 && call->number == SYS_execveat; at++)
        question.arguments[at] = (uint64_t)a[at];
    if (is_reachable(sender.channel->shim_path) && is_reachable(sender.channel->own_path))
        question.flags |= EXEC_MAY_PRELOAD;
    if (!sender.settings.only_pid || (process->pid && !process_is_borrowed()))
        question.flags |= EXEC_IS_FOLLOWED;
    ask_profiler(question, NULL);
}

static enum call_handling examine(struct system_call *call)
{
    const long *arguments = call->arguments;
    switch (call->number) {
    case SYS_mmap:
    case SYS_munmap:
    case SYS_mprotect:
    case SYS_mremap:
    case SYS_pkey_mprotect:
        return change_mappings(call);
    case SYS_rt_sigaction:
        if (arguments[3] != sizeof(uint64_t))
            return CALL_PASSES;
        call->result = handlers_change((int)arguments[0], (const struct action *)arguments[1],
                                       (struct action *)arguments[2]);
        return CALL_MADE;
    case SYS_sigaltstack:
        return signal_stack_change(call) ? CALL_MADE : CALL_PASSES;
    case SYS_mlockall:
        call->result = lock_program_memory((int)arguments[0]);
        return CALL_MADE;
    case SYS_timer_create:
        make_call(call);
        return call->result == -EAGAIN && threads_with_timers() ? CALL_STOPS_US : CALL_MADE;
    case SYS_execve:
    case SYS_execveat:
        announce_exec(call);
        return CALL_PASSES;
    default:
        return enters_sandbox(call) ? CALL_STOPS_US : CALL_PASSES;
    }
}

enum call_handling host_examine(struct system_call *call)
{
    if ((unsigned long)call->number >= CALL_NUMBERS || !hooked_calls[call->number])
        return CALL_PASSES;
    uint64_t mask = block_all_signals();
    enum call_handling handling = examine(call);
    set_signal_mask(mask);
    return handling;
}

static bool is_clone(long number)
{
#ifdef SYS_fork
    if (number == SYS_fork)
        return true;
#endif
    return number == SYS_clone || number == SYS_clone3;
}

uint64_t intercept_hooked_call(struct system_call *call, uint64_t site)
{
    if (call->number == HOOK_TASK_STARTS) {
        lifecycle_task_started();
        call->result = 0;
        return site;
    }
    if (call->number == HOOK_SIGNAL_RETURNS) {
        signal_stack_rearm((ucontext_t *)call->stack_pointer);
        call->result = SYS_rt_sigreturn;
        return site;
    }
    lifecycle_stop_at_hook(call->stack_pointer);
    enum call_handling handling = examine(call);
    if (handling == CALL_MADE)
        return site + machine_call_bytes;
    if (handling == CALL_STOPS_US && enters_sandbox(call))
        lifecycle_stop_for_sandbox();
    else if (handling == CALL_STOPS_US)
        lifecycle_stop_for_limit(call->number == SYS_timer_create ? REFUSAL_TIMER_LIMIT
                                                                  : REFUSAL_MEMORY_LIMIT);
    call->result = call->number;
    return is_clone(call->number) ? patches_clone_path(site) : site;
}

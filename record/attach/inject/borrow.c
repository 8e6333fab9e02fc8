#include "record/attach/inject/borrow.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/ptrace.h>
#include <sys/socket.h>
#include <sys/syscall.h>

#include "base/proc.h"
#include "record/attach/inject/padding.h"
#include "record/attach/inject/thread_choice.h"

#define NO_RESULT INT64_MIN
#define ALL_SIGNALS UINT64_MAX

enum { AGENT_SIGNAL = 33, MEMFD_NOEXEC_SEAL = 8 };

static uint64_t in_stub(const struct borrowed *borrowed, const char *label)
{
    return borrowed->stub + stub_offset(label);
}

/* Whether the thread has yet to find its way back from an earlier borrowing. */
static bool is_still_ours(const struct borrowed *borrowed)
{
    /* The kernel keeps SIGKILL and SIGSTOP out of every mask. */
    const uint64_t unblockable = 1ULL << (SIGKILL - 1) | 1ULL << (SIGSTOP - 1);
    pid_t tid = borrowed->thread.tid;
    struct stub_marks marks;
    if (!borrowed->stub || !tracee_read(tid, in_stub(borrowed, stub_marks), &marks, sizeof marks))
        return false;
    bool masked_by_us = marks.borrowed_tid == (uint64_t)tid &&
                        (borrowed->signal_mask | unblockable) == ALL_SIGNALS &&
                        borrowed->signal_mask != marks.signal_mask;
    uint64_t offset = borrowed->thread.registers.pc - borrowed->stub;
    return masked_by_us || offset < stub_offset(stub_finish_transfer) ||
           (offset >= stub_offset(stub_frame) && offset < stub_offset(stub_marks));
}

static bool capture(struct borrowed *borrowed)
{
    return capture_thread(&borrowed->thread) &&
           tracee_get_mask(borrowed->thread.tid, &borrowed->signal_mask);
}

static bool is_lingering(const struct borrowed *borrowed)
{
    uint64_t pc = borrowed->thread.registers.pc;
    return borrowed->stub && pc >= in_stub(borrowed, stub_called) &&
           pc < in_stub(borrowed, stub_restore);
}

/* It waits for a profiler that has died. Restarting that wait at each try would never end it. */
static void stop_lingering(struct borrowed *borrowed)
{
    if (!is_lingering(borrowed) || !borrowed->thread.cut_short)
        return;
    borrowed->thread.registers.result = -EINTR;
    registers_write(borrowed->thread.tid, &borrowed->thread.registers);
}

static bool has_thread(int process, pid_t tid)
{
    char name[32];
    return mrc_proc_read_thread(process, tid, "comm", name, sizeof name) > 0;
}

/* The thread that a profiler was using when it died. There is one frame, so nobody else may be
 * borrowed before that one has been seen to be through with it. */
static pid_t abandoned_thread(int process, pid_t tid, struct padding padding)
{
    struct stub_marks marks;
    if (!padding.holds_stub ||
        !tracee_read(tid, padding.address + stub_offset(stub_marks), &marks, sizeof marks))
        return 0;
    pid_t marked = (pid_t)marks.borrowed_tid;
    return marked > 0 && has_thread(process, marked) ? marked : 0;
}

int borrow_thread(int process, pid_t pid, pid_t wanted, struct borrowed *borrowed)
{
    pid_t tid = wanted ?: choose_thread(process);
    if (!tid || (wanted && !may_stop_unnoticed(process, wanted)))
        return EAGAIN;
    struct padding padding = find_padding(process, tid);
    pid_t abandoned = abandoned_thread(process, tid, padding);
    if (abandoned)
        tid = abandoned;
    *borrowed = (struct borrowed){
        .thread = {process, pid, tid, asleep_since(process, tid)},
        .open_fd = -1,
    };
    if (!tracee_seize(tid))
        return errno == ESRCH || !has_thread(process, tid) ? EAGAIN : errno;
    borrowed->thread.foreseen = registers_foresee(process, tid);
    if (!tracee_interrupt(tid) || !capture(borrowed))
        return errno == ESRCH ? EAGAIN : errno;
    /* Until it stopped, it could have run another program, or have ended and left its id. */
    padding = find_padding(process, tid);
    borrowed->stub = padding.holds_stub ? padding.address : 0;
    if (is_still_ours(borrowed) || !has_thread(process, tid) ||
        !borrowed->thread.registers.is_64_bit) {
        stop_lingering(borrowed);
        tracee_detach(tid);
        return EAGAIN;
    }
    return 0;
}

int borrow_after_exec(int process, pid_t pid, struct borrowed *borrowed)
{
    *borrowed = (struct borrowed){.thread = {process, pid, pid}, .open_fd = -1, .is_new = true};
    return tracee_settle(pid) && capture(borrowed) ? 0 : errno;
}

static bool write_frame(struct borrowed *borrowed)
{
    pid_t tid = borrowed->thread.tid;
    struct registers home = plan_resumption(&borrowed->thread, borrowed->stub);
    rewind_call(&home);
    borrowed->stack_pointer = home.stack_pointer;
    struct stub_marks marks = {borrowed->signal_mask, (uint64_t)tid, STUB_SIGNATURE};
    return stub_write_way_home(tid, borrowed->stub, &home) &&
           tracee_patch(tid, in_stub(borrowed, stub_marks), &marks, sizeof marks);
}

static struct registers registers_at(const struct borrowed *borrowed, const char *label)
{
    struct registers values = borrowed->thread.registers;
    values.stack_pointer = borrowed->stack_pointer;
    values.pc = in_stub(borrowed, label);
    values.call = NO_CALL;
    stub_pass_descriptor(&values, borrowed->open_fd);
    return values;
}

int borrow_divert(struct borrowed *borrowed)
{
    pid_t tid = borrowed->thread.tid;
    if (!borrowed->stub) {
        uint64_t address = find_padding(borrowed->thread.process, tid).address;
        if (!address)
            return ENOSPC;
        if (!tracee_patch(tid, address, stub_start, stub_offset(stub_frame)))
            return errno;
        borrowed->stub = address;
    }
    /* In this order, each step is harmless if the next never comes. */
    if (!fragile_save(tid, &borrowed->thread.registers, &borrowed->fragile) ||
        !write_frame(borrowed))
        return errno;
    struct registers values = registers_at(borrowed, stub_restore);
    borrowed->diverted = registers_write(tid, &values);
    return borrowed->diverted && tracee_set_mask(tid, ALL_SIGNALS) ? 0 : errno;
}

static int64_t lose(struct borrowed *borrowed)
{
    borrowed->lost = true;
    return -ESRCH;
}

static int64_t run_syscall(struct borrowed *borrowed, const char *label, long number,
                           const uint64_t arguments[6])
{
    pid_t tid = borrowed->thread.tid;
    struct registers values = registers_at(borrowed, label);
    memcpy(values.arguments, arguments, sizeof values.arguments);
    registers_begin_call(&values, number);
    if (borrowed->lost || !borrowed->diverted || !registers_write(tid, &values) ||
        !tracee_run_through_syscall(tid) || !registers_read_in_call(tid, &values))
        return lose(borrowed);
    return values.result;
}

int64_t borrow_syscall(struct borrowed *borrowed, long number, const uint64_t arguments[6])
{
    return run_syscall(borrowed, stub_syscall, number, arguments);
}

int64_t borrow_memfd(struct borrowed *borrowed)
{
    uint64_t arguments[6] = {in_stub(borrowed, stub_name),
                             MFD_CLOEXEC | MFD_ALLOW_SEALING | MEMFD_NOEXEC_SEAL};
    borrowed->open_fd = run_syscall(borrowed, stub_open, SYS_memfd_create, arguments);
    if (borrowed->open_fd == -EINVAL) { /* before Linux 6.3 */
        arguments[1] &= ~(uint64_t)MEMFD_NOEXEC_SEAL;
        borrowed->open_fd = run_syscall(borrowed, stub_open, SYS_memfd_create, arguments);
    }
    return borrowed->open_fd;
}

int64_t borrow_socket(struct borrowed *borrowed)
{
    uint64_t arguments[6] = {AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC};
    return borrowed->open_fd = run_syscall(borrowed, stub_open, SYS_socket, arguments);
}

void borrow_close(struct borrowed *borrowed)
{
    int64_t fd = borrowed->open_fd;
    borrowed->open_fd = -1;
    if (fd >= 0)
        borrow_syscall(borrowed, SYS_close, (uint64_t[6]){(uint64_t)fd});
}

/* Stops the thread after a call. If we were too slow, it has gone home by itself. */
static bool take_back(struct borrowed *borrowed)
{
    struct borrowed now = *borrowed;
    pid_t tid = now.thread.tid;
    now.thread.asleep_since = monotonic_ns();
    now.thread.foreseen = 0;
    if (!tracee_interrupt(tid) || !capture(&now))
        return false;
    if (is_lingering(&now)) {
        registers_keep_settings(&borrowed->thread.registers, &now.thread.registers);
        return true;
    }
    if (is_still_ours(&now))
        return false;
    now.diverted = false;
    now.open_fd = -1;
    *borrowed = now;
    return true;
}

int64_t borrow_call(struct borrowed *borrowed, uint64_t function, uint64_t argument,
                    uint64_t stack_top)
{
    pid_t tid = borrowed->thread.tid;
    int64_t result = NO_RESULT;
    struct registers values = registers_at(borrowed, stub_call);
    stub_pass_call(&values, function, argument, stack_top);
    if (borrowed->lost || !fragile_leave(tid, &borrowed->fragile, borrowed->stub, stack_top) ||
        !tracee_write(tid, stack_top + CALL_RESULT, &result, sizeof result) ||
        !registers_write(tid, &values) ||
        !tracee_run_while(tid, stack_top + CALL_RESULT, (uint64_t)NO_RESULT) ||
        !tracee_read(tid, stack_top + CALL_RESULT, &result, sizeof result))
        return lose(borrowed);
    borrowed->lost = !take_back(borrowed);
    return result;
}

/* The agent's timer may have expired while the thread ran our code. Its handler would then
 * interrupt the call that the thread goes back to. */
static void discard_timer_signal(struct borrowed *borrowed)
{
    siginfo_t pending[32];
    struct __ptrace_peeksiginfo_args range = {.nr = sizeof pending / sizeof *pending};
    long count = ptrace(PTRACE_PEEKSIGINFO, borrowed->thread.tid, &range, pending);
    for (long i = 0; i < count; i++) {
        if (pending[i].si_signo != AGENT_SIGNAL)
            continue;
        if (pending[i].si_code == SI_TIMER)
            borrow_syscall(borrowed, SYS_rt_sigtimedwait,
                           (uint64_t[6]){in_stub(borrowed, stub_agent_signal), 0,
                                         in_stub(borrowed, stub_no_time), sizeof(uint64_t)});
        return;
    }
}

/* Has the kernel itself prepare the restart, at the exit from another call with these arguments. */
static bool resume_in_call(struct borrowed *borrowed, const struct registers *values)
{
    pid_t tid = borrowed->thread.tid;
    borrow_syscall(borrowed, SYS_getpid, values->arguments);
    return !borrowed->lost && tracee_ask_to_stop(tid) &&
           tracee_set_mask(tid, borrowed->signal_mask) && registers_write_in_call(tid, values) &&
           tracee_settle(tid);
}

/* The mask goes first: the stub can still restore the registers, but not the reverse. */
static bool give_back(struct borrowed *borrowed)
{
    pid_t tid = borrowed->thread.tid;
    struct registers values = plan_resumption(&borrowed->thread, borrowed->stub);
    if (!borrowed->diverted)
        return registers_write(tid, &values);
    if (machine_traits.restarts_before_stop && awaits_restart(&values))
        return resume_in_call(borrowed, &values);
    return tracee_settle(tid) && tracee_set_mask(tid, borrowed->signal_mask) &&
           fragile_restore(tid, &borrowed->fragile) && registers_write(tid, &values);
}

void borrow_release(struct borrowed *borrowed)
{
    pid_t tid = borrowed->thread.tid;
    if (borrowed->diverted && !borrowed->lost) {
        borrow_close(borrowed);
        if (!borrowed->is_new)
            discard_timer_signal(borrowed);
    }
    if (borrowed->lost || !give_back(borrowed))
        return;
    uint64_t nobody = 0;
    if (borrowed->stub)
        tracee_patch(tid, in_stub(borrowed, stub_marks) + offsetof(struct stub_marks, borrowed_tid),
                     &nobody, sizeof nobody);
    tracee_detach(tid);
}

/* By the time that a tracer sees an interrupted thread, this kernel has forgotten its system call.
 * One that is to be restarted has been wound back, so that it looks as if it had not begun. Of any
 * other, the result has replaced the first argument. Both are recovered here. */
#include "record/attach/aarch64/registers.h"

#include <elf.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ptrace.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <time.h>

#include "base/proc.h"

#define SVC 0xd4000001U
#define ANY_HANDLER UINT64_MAX

enum { NUMBER_REGISTER = 8, STOP_REGISTER = 7 }; /* the latter is 0 at the entry to a call */
enum { LOOK_EVERY_NS = 200000, MOST_LOOKS = 500 };

size_t register_set_read(pid_t tid, int set, void *data, size_t room)
{
    struct iovec vector = {data, room};
    return tracee_request(PTRACE_GETREGSET, tid, (uint64_t)set, (uintptr_t)&vector)
               ? 0
               : vector.iov_len;
}

bool register_set_write(pid_t tid, int set, const void *data, size_t bytes)
{
    struct iovec vector = {(void *)data, bytes};
    return !tracee_request(PTRACE_SETREGSET, tid, (uint64_t)set, (uintptr_t)&vector);
}

static bool read_plainly(pid_t tid, struct registers *values)
{
    *values = (struct registers){.call = NO_CALL};
    size_t bytes = register_set_read(tid, NT_PRSTATUS, &values->all, sizeof values->all);
    values->is_64_bit = bytes == sizeof values->all;
    values->pc = values->all.pc;
    values->stack_pointer = values->all.sp;
    values->result = (int64_t)values->all.regs[0];
    memcpy(values->arguments, values->all.regs, sizeof values->arguments);
    return bytes;
}

bool registers_read_in_call(pid_t tid, struct registers *values)
{
    if (!read_plainly(tid, values))
        return false;
    values->call = (int)values->all.regs[NUMBER_REGISTER];
    values->is_entering = !values->all.regs[STOP_REGISTER];
    return true;
}

struct user_regs_struct registers_merged(const struct registers *values)
{
    struct user_regs_struct all = values->all;
    all.pc = values->pc;
    all.sp = values->stack_pointer;
    memcpy(all.regs, values->arguments, sizeof values->arguments);
    all.regs[0] = (uint64_t)values->result;
    if (values->call != NO_CALL && values->call != (int)all.regs[NUMBER_REGISTER])
        all.regs[NUMBER_REGISTER] = (uint64_t)values->call;
    return all;
}

bool registers_write_in_call(pid_t tid, const struct registers *values)
{
    struct user_regs_struct all = registers_merged(values);
    return register_set_write(tid, NT_PRSTATUS, &all, sizeof all);
}

bool registers_write(pid_t tid, const struct registers *values)
{
    struct registers rewound = *values;
    rewind_call(&rewound);
    return registers_write_in_call(tid, &rewound);
}

void registers_begin_call(struct registers *values, long number)
{
    values->call = NO_CALL;
    values->all.regs[NUMBER_REGISTER] = (uint64_t)number;
    values->result = (int64_t)values->arguments[0];
}

void registers_keep_settings(struct registers *values, const struct registers *after_agent)
{
    (void)values, (void)after_agent;
}

/* A thread that has just returned from a handler looks like one that is leaving the call which the
 * signal interrupted, but the kernel no longer has that call's first argument. A tracer sees every
 * new handler begin. To know of an older one, this waits until the thread has run or sleeps, and
 * gives the signals that it blocked meanwhile. */
uint64_t registers_foresee(int process, pid_t tid)
{
    char status[MRC_STATUS_BYTES], first[128] = "", now[sizeof first];
    uint64_t blocked = 0;
    for (int looks = 0; looks < MOST_LOOKS; looks++) {
        if (mrc_proc_read_thread(process, tid, "status", status, sizeof status) <= 0)
            break;
        if (*mrc_status_text(status, "State") != 'R')
            return mrc_status_number(status, "SigBlk", 16);
        bool is_counted = mrc_proc_read_thread(process, tid, "schedstat", now, sizeof now) > 0;
        if (looks && (!is_counted || strcmp(first, now) != 0))
            return blocked & mrc_status_number(status, "SigBlk", 16);
        blocked = mrc_status_number(status, "SigBlk", 16);
        memcpy(first, now, sizeof first);
        nanosleep(&(struct timespec){.tv_nsec = LOOK_EVERY_NS}, NULL);
    }
    return ANY_HANDLER;
}

static bool is_svc(pid_t tid, uint64_t address)
{
    uint32_t word;
    return tracee_read(tid, address, &word, sizeof word) && word == SVC;
}

/* /proc shows the first argument of the last call, while the thread is said to be in one. */
static bool recover_ended_call(int process, pid_t tid, struct registers *values)
{
    int number = (int)values->all.regs[NUMBER_REGISTER], none = NO_CALL;
    char text[256], *rest;
    if (number < 0 || !register_set_write(tid, NT_ARM_SYSTEM_CALL, &number, sizeof number))
        return true;
    if (mrc_proc_read_thread(process, tid, "syscall", text, sizeof text) > 0 &&
        strtol(text, &rest, 10) == number && rest != text) {
        values->call = number;
        values->arguments[0] = strtoull(rest, NULL, 16);
        values->has_returned = true;
    }
    return register_set_write(tid, NT_ARM_SYSTEM_CALL, &none, sizeof none);
}

static bool may_run_traced(int number)
{
    return number != SYS_exit && number != SYS_exit_group && number != SYS_execve &&
           number != SYS_execveat && number != SYS_clone && number != SYS_clone3 &&
           number != SYS_rt_sigreturn;
}

/* Lets the call begin and interrupts it at once, to see at its exit what it gives. */
static bool recover_rewound_call(pid_t tid, struct registers *values)
{
    struct registers entry = {0}, exit = {0};
    bool is_in_call;
    if (!tracee_step_to_syscall_stop(tid, &is_in_call) ||
        (is_in_call && (!registers_read_in_call(tid, &entry) || !tracee_ask_to_stop(tid) ||
                        !tracee_run_to_syscall_stop(tid) || !read_plainly(tid, &exit))) ||
        !tracee_settle(tid) || !read_plainly(tid, values))
        return false;
    exit.call = entry.call;
    uint64_t expected_pc = exit.pc - (awaits_restart(&exit) ? sizeof(uint32_t) : 0);
    if (is_in_call && values->pc == expected_pc && values->stack_pointer == exit.stack_pointer) {
        values->pc = exit.pc;
        values->call = entry.call;
        values->result = exit.result;
        values->arguments[0] = entry.arguments[0];
        values->has_returned = true;
    }
    return true;
}

bool registers_capture(int process, pid_t tid, uint64_t foreseen, struct registers *values)
{
    uint64_t blocked;
    if (!read_plainly(tid, values) || !tracee_get_mask(tid, &blocked))
        return false;
    if (!values->is_64_bit)
        return true;
    bool captured = true;
    if (is_svc(tid, values->pc) && may_run_traced((int)values->all.regs[NUMBER_REGISTER]))
        captured = recover_rewound_call(tid, values);
    else if (is_svc(tid, values->pc - sizeof(uint32_t)) && !(foreseen & ~blocked))
        captured = recover_ended_call(process, tid, values);
    return captured && register_set_read(tid, NT_ARM_TLS, &values->thread_pointer,
                                         sizeof values->thread_pointer);
}

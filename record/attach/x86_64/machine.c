#include "record/attach/inject/machine.h"

#include <cpuid.h>
#include <elf.h>
#include <errno.h>
#include <linux/audit.h>
#include <sys/ptrace.h>

enum { USER_CODE_SEGMENT = 0x33 };

const struct machine_traits machine_traits = {
    .elf_machine = EM_X86_64,
    .audit_architecture = AUDIT_ARCH_X86_64,
    .relative_relocation = R_X86_64_RELATIVE,
    .absolute_relocation = R_X86_64_64,
    .data_slot = R_X86_64_GLOB_DAT,
    .call_slot = R_X86_64_JUMP_SLOT,
    .thread_offset = R_X86_64_TPOFF64,
    .call_bytes = 2,
};

bool machine_can_run_stub(void)
{
    unsigned eax, ebx, ecx, edx;
    return __get_cpuid(1, &eax, &ebx, &ecx, &edx) && (ecx & bit_OSXSAVE);
}

bool registers_read_in_call(pid_t tid, struct registers *values)
{
    struct user_regs_struct r;
    if (ptrace(PTRACE_GETREGS, tid, NULL, &r))
        return false;
    *values = (struct registers){
        .pc = r.rip,
        .stack_pointer = r.rsp,
        .thread_pointer = r.fs_base,
        .call = (int64_t)r.orig_rax,
        .result = (int64_t)r.rax,
        .arguments = {r.rdi, r.rsi, r.rdx, r.r10, r.r8, r.r9},
        .is_64_bit = r.cs == USER_CODE_SEGMENT,
        .is_entering = (int64_t)r.rax == -ENOSYS,
        .has_returned = r.rcx == r.rip, /* `syscall` puts the return address there */
        .all = r,
    };
    return true;
}

/* The registers tell everything, at any stop. */
uint64_t registers_foresee(int process, pid_t tid)
{
    (void)process, (void)tid;
    return 0;
}

bool registers_capture(int process, pid_t tid, uint64_t foreseen, struct registers *values)
{
    (void)process, (void)foreseen;
    return registers_read_in_call(tid, values);
}

static struct user_regs_struct merged(const struct registers *values)
{
    struct user_regs_struct r = values->all;
    r.rip = values->pc;
    r.rsp = values->stack_pointer;
    r.orig_rax = (uint64_t)values->call;
    r.rax = (uint64_t)values->result;
    r.rdi = values->arguments[0];
    r.rsi = values->arguments[1];
    r.rdx = values->arguments[2];
    r.r10 = values->arguments[3];
    r.r8 = values->arguments[4];
    r.r9 = values->arguments[5];
    return r;
}

bool registers_write(pid_t tid, const struct registers *values)
{
    struct user_regs_struct r = merged(values);
    return !ptrace(PTRACE_SETREGS, tid, NULL, &r);
}

bool registers_write_in_call(pid_t tid, const struct registers *values)
{
    return registers_write(tid, values);
}

void registers_begin_call(struct registers *values, long number)
{
    values->call = NO_CALL;
    values->result = number;
}

void registers_keep_settings(struct registers *values, const struct registers *after_agent)
{
    values->all.fs_base = after_agent->all.fs_base;
    values->all.gs_base = after_agent->all.gs_base;
}

/* System calls leave every vector alone. */
bool fragile_save(pid_t tid, const struct registers *values, struct fragile_state *state)
{
    (void)tid, (void)values;
    state->bytes = 0;
    return true;
}

bool fragile_restore(pid_t tid, const struct fragile_state *state)
{
    (void)tid, (void)state;
    return true;
}

bool fragile_leave(pid_t tid, const struct fragile_state *state, uint64_t stub, uint64_t area)
{
    (void)tid, (void)state, (void)stub, (void)area;
    return true;
}

bool stub_write_way_home(pid_t tid, uint64_t stub, const struct registers *home)
{
    struct user_regs_struct r = merged(home);
    const uint64_t frame[] = {r.rax, r.rcx, r.rdx, r.rbx, r.rbp, r.rsi, r.rdi, r.r8,
                              r.r9,  r.r10, r.r11, r.r12, r.r13, r.r14, r.r15, r.rip};
    return tracee_patch(tid, stub + stub_offset(stub_frame), frame, sizeof frame);
}

void stub_pass_descriptor(struct registers *values, int64_t fd)
{
    values->all.r12 = (uint64_t)fd;
}

void stub_pass_call(struct registers *values, uint64_t function, uint64_t argument,
                    uint64_t stack_top)
{
    values->all.r13 = function;
    values->arguments[0] = argument;
    values->all.rbx = stack_top;
}

bool stub_complete_finish(pid_t tid, const struct registers *own, struct finish_frame *frame)
{
    (void)tid;
    frame->state = own->all.eflags;
    return true;
}

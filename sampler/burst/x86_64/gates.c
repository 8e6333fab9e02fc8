/* The registers around a system call, and on the way back to native code. */
#include <asm/prctl.h>

#include "protocol/channel.h"
#include "sampler/burst/interrupt.h"
#include "sampler/burst/machine.h"
#include "sampler/burst/x86_64/modes.h"

enum { SYSCALL_BYTES = 2, ENABLE_SHADOW_STACK = 0x5001 };

void machine_go_to_gate(struct slot *slot, uint64_t gate, uint64_t next)
{
    struct thread *thread = slot->holder;
    thread->next = next;
    thread->borrowed = slot->cpu.registers[RCX];
    thread->in_gate = true;
    thread->in_slot = false;
    slot->machine.out_rcx = (uintptr_t)slot;
    slot->machine.out_r11 = slot->cpu.registers[R11];
    slot->machine.resume = gate;
}

void machine_go_native(struct slot *slot)
{
    machine_go_to_gate(slot, thread_gate(slot->holder, gate_leave), slot->cpu.pc);
}

uint64_t machine_read_call(const struct slot *slot, struct system_call *call)
{
    const uint64_t *registers = slot->cpu.registers;
    *call = (struct system_call){.number = (int)registers[RAX],
                                 .arguments = {(long)registers[RDI], (long)registers[RSI],
                                               (long)registers[RDX], (long)registers[R10],
                                               (long)registers[R8], (long)registers[R9]},
                                 .stack_pointer = registers[RSP]};
    return slot->cpu.pc + SYSCALL_BYTES;
}

enum call_handling machine_examine_call(struct slot *slot, struct system_call *call)
{
    if (call->number != SYS_arch_prctl)
        return CALL_PASSES;
    if (call->arguments[0] != ARCH_SET_FS && call->arguments[0] != ARCH_SET_GS)
        return call->arguments[0] == ENABLE_SHADOW_STACK ? CALL_STOPS_US : CALL_PASSES;
    /* Such a call must not leave the engine with the old base. */
    call->result = SYS(arch_prctl, call->arguments[0], call->arguments[1]);
    modes_read_segments(slot);
    return CALL_MADE;
}

void machine_finish_call(struct slot *slot, long result, uint64_t next)
{
    slot->cpu.registers[RAX] = (uint64_t)result;
    slot->cpu.registers[R11] = slot->cpu.flags;
    slot->cpu.registers[RCX] = slot->cpu.pc = next;
}

void machine_return_from_gate(struct slot *slot)
{
    slot->cpu.registers[RCX] = slot->cpu.pc;
}

/* The call would overwrite rcx in any case. */
void machine_hand_call_to_host(struct slot *slot)
{
    slot->cpu.registers[RCX] = slot->cpu.pc;
    slot->cpu.pc = host_call_entry();
}

/* The kernel restores the vectors and the signal mask from the frame, and comes back to us. */
void machine_return_from_handler(struct slot *slot)
{
    ucontext_t *frame = (ucontext_t *)slot->cpu.registers[RSP];
    if (!modes_allow_tracing(frame))
        return;
    block_all_signals();
    slot->deferred = 0;
    slot->left = read_ticks();
    interrupt_enter(slot, frame, EXIT_CONTINUE);
    __asm__ volatile("mov %0, %%rsp; syscall" : : "r"(frame), "a"(SYS_rt_sigreturn) : "memory");
    __builtin_unreachable();
}

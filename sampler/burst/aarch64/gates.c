/* The registers around a system call. */
#include "protocol/channel.h"
#include "sampler/burst/aarch64/decode.h"
#include "sampler/burst/aarch64/modes.h"
#include "sampler/burst/aarch64/resume.h"
#include "sampler/burst/interrupt.h"
#include "sampler/burst/machine.h"

enum { CALL_NUMBER = 8 };

void machine_go_to_gate(struct slot *slot, uint64_t gate, uint64_t next)
{
    struct thread *thread = slot->holder;
    struct annex *annex = annex_of(thread);
    annex->cpu = slot->cpu;
    annex->go_on_alone = resume_without_slot;
    thread->next = next;
    thread->in_gate = true;
    thread->in_slot = false;
    slot->machine.resume = gate;
}

uint64_t machine_read_call(const struct slot *slot, struct system_call *call)
{
    const uint64_t *registers = slot->cpu.registers;
    *call = (struct system_call){.number = (int)registers[CALL_NUMBER],
                                 .stack_pointer = registers[STACK_POINTER]};
    for (size_t at = 0; at < sizeof call->arguments / sizeof *call->arguments; at++)
        call->arguments[at] = (long)registers[at];
    return slot->cpu.pc + INSTRUCTION_BYTES;
}

enum call_handling machine_examine_call(struct slot *slot, struct system_call *call)
{
    enum { SET_VECTOR_LENGTH = 50, SET_SHADOW_STACK = 75 };
    int option = (int)call->arguments[0];
    (void)slot;
    return call->number == SYS_prctl && (option == SET_VECTOR_LENGTH || option == SET_SHADOW_STACK)
               ? CALL_STOPS_US
               : CALL_PASSES;
}

/* Any call may clear the SVE state. This one keeps it, which is allowed too. */
void machine_finish_call(struct slot *slot, long result, uint64_t next)
{
    slot->cpu.registers[0] = (uint64_t)result;
    slot->cpu.pc = next;
}

void machine_return_from_gate(struct slot *slot)
{
    (void)slot;
}

void machine_hand_call_to_host(struct slot *slot)
{
    uint64_t *registers = slot->cpu.registers;
    volatile uint64_t *frame = (uint64_t *)(registers[STACK_POINTER] - HOST_FRAME_BYTES);
    frame[0] = registers[16];
    frame[1] = registers[17];
    /* Those stores may fault, and the slot must then still hold the program's state. */
    atomic_signal_fence(memory_order_seq_cst);
    registers[STACK_POINTER] = (uintptr_t)frame;
    registers[17] = slot->cpu.pc;
    slot->cpu.pc = host_call_entry();
}

/* The kernel restores the vectors and the signal mask from the frame, and comes back to us. */
void machine_return_from_handler(struct slot *slot)
{
    struct signal_frame *frame = (struct signal_frame *)slot->cpu.registers[STACK_POINTER];
    if (!modes_allow_tracing(&frame->context))
        return;
    block_all_signals();
    slot->deferred = 0;
    slot->left = read_ticks();
    interrupt_enter(slot, &frame->context, EXIT_CONTINUE);
    resume_frame(frame, NULL);
}

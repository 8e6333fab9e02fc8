#include "sampler/burst/aarch64/resume.h"

#include <string.h>

#include "protocol/channel.h"
#include "sampler/burst/aarch64/modes.h"
#include "sampler/burst/machine.h"

void save_floating_point(void *body) __attribute__((visibility("hidden")));

static struct context_record *add_record(struct context_record *record, uint32_t magic,
                                         uint32_t bytes)
{
    *record = (struct context_record){magic, bytes};
    return (struct context_record *)((uint8_t *)record + bytes);
}

static struct context_record *add_sve(struct context_record *record, const struct machine *machine)
{
    struct vector_record *sve = (struct vector_record *)record;
    uint32_t bytes = machine->vector_bytes * SVE_STATE_EIGHTHS / 8;
    *sve = (struct vector_record){.vector_bytes = (uint16_t)machine->vector_bytes};
    memcpy(sve + 1, machine->vectors, bytes);
    return add_record(record, FRAME_SVE, (sizeof *sve + bytes + 15) & ~15U);
}

/* The vectors are still the program's. `machine` has their SVE state, if there is any. */
static struct signal_frame *make_frame(struct thread *thread, const struct cpu *cpu, uint64_t mask,
                                       const struct machine *machine)
{
    enum { FLOATING_POINT_BYTES = 528, INVALID_STACK_FLAGS = 0x100 };
    struct signal_frame *frame = &annex_of(thread)->frame;
    mcontext_t *saved = &frame->context.uc_mcontext;
    /* The kernel passes over a signal stack that it finds invalid, and keeps the present one. */
    frame->context.uc_stack.ss_flags = INVALID_STACK_FLAGS;
    memcpy(&frame->context.uc_sigmask, &mask, sizeof mask);
    context_write(&frame->context, cpu);
    saved->pstate = modes_present_state(cpu->flags);

    struct context_record *record = (struct context_record *)saved->__reserved;
    save_floating_point(record + 1);
    record = add_record(record, FRAME_FLOATING_POINT, FLOATING_POINT_BYTES);
    if (machine && machine->vector_bytes)
        record = add_sve(record, machine);
    add_record(record, 0, 0);
    return frame;
}

void resume_frame(struct signal_frame *frame, struct slot *slot)
{
    void *ticket = slot ? (void *)&slot->holder->ticket : NULL;
    register long number __asm__("x8") = SYS_rt_sigreturn;
    __asm__ volatile("mov sp, %0\n"
                     "cbz %1, 1f\n"
                     "stlr %1, [%2]\n"
                     "1: svc 0"
                     :
                     : "r"(frame), "r"(slot), "r"(ticket), "r"(number)
                     : "memory");
    __builtin_unreachable();
}

void resume_without_slot(struct thread *thread)
{
    struct annex *annex = annex_of(thread);
    annex->cpu.pc = thread->next;
    thread->in_gate = false;
    resume_frame(make_frame(thread, &annex->cpu, annex->mask, NULL), NULL);
}

/* Blocks all signals, and returns the mask that the program set. */
static uint64_t take_mask(struct slot *slot)
{
    uint64_t mask = block_all_signals();
    mask &= ~slot->deferred;
    slot->deferred = 0;
    return mask;
}

void resume_with_deferred_signals(struct slot *slot)
{
    struct signal_frame *frame =
        make_frame(slot->holder, &slot->cpu, take_mask(slot), &slot->machine);
    frame->context.uc_mcontext.pc = slot_label(slot, slot_resuming);
    resume_frame(frame, NULL);
}

void machine_go_native(struct slot *slot)
{
    struct signal_frame *frame =
        make_frame(slot->holder, &slot->cpu, take_mask(slot), &slot->machine);
    slot->holder->in_slot = false;
    slot->left = read_ticks();
    resume_frame(frame, slot);
}

/* The frames that the kernel writes for signals: a siginfo, the context, further records of vector
 * state, and a frame record. signal_entry keeps the handler's x29 and x30 just below them. */
#include <string.h>

#include "preload/aarch64/entries.h"
#include "preload/machine.h"
#include "sampler/burst/aarch64/modes.h"
#include "sampler/burst/interrupt.h"

enum { SIGNALS_PUT_OFF = 9, SIGNAL_NUMBER = 10, HANDLER = 16 }; /* signal_entry's registers */
/* The kernel clears these flags for a handler: the branch type, stepping, and unchecked tags. */
enum { CLEARED_FLAGS = 3 << 10 | 1 << 21 | 1 << 25 };

struct frame_record {
    uint64_t frame_pointer, return_address;
};

uint64_t frame_pc(const ucontext_t *frame)
{
    return frame->uc_mcontext.pc;
}

void frame_set_pc(ucontext_t *frame, uint64_t pc)
{
    frame->uc_mcontext.pc = pc;
}

uint64_t frame_stack_pointer(const ucontext_t *frame)
{
    return frame->uc_mcontext.sp;
}

uint64_t frame_top_in_place(const ucontext_t *frame)
{
    return frame_stack_pointer(frame);
}

siginfo_t *frame_info(ucontext_t *frame)
{
    return (siginfo_t *)((char *)frame - FRAME_CONTEXT);
}

static struct frame_record *handler_record(ucontext_t *frame)
{
    return (struct frame_record *)frame_info(frame) - 1;
}

bool frame_allows_tracing(const ucontext_t *frame)
{
    return modes_allow_tracing(frame);
}

static bool is_between(uint64_t pc, const uint8_t *from, const uint8_t *to)
{
    return pc >= (uintptr_t)from && pc < (uintptr_t)to;
}

/* Does the last steps of an interrupted signal_entry for it. */
static void finish_delivery(mcontext_t *saved)
{
    saved->regs[0] = (uint32_t)saved->regs[SIGNAL_NUMBER];
    saved->regs[1] = saved->sp;
    saved->regs[2] = saved->sp + FRAME_CONTEXT;
    saved->pc = saved->regs[HANDLER];
}

bool frame_nests_in_delivery(ucontext_t *frame, uint64_t signals)
{
    mcontext_t *saved = &frame->uc_mcontext;
    if (is_between(saved->pc, signal_unblocked, signal_entry_end))
        finish_delivery(saved);
    if (!is_between(saved->pc, signal_checked, signal_blocked) &&
        !(is_between(saved->pc, signal_entry, signal_checked) &&
          saved->regs[2] == saved->sp + FRAME_CONTEXT))
        return false;
    if (saved->pc == (uintptr_t)signal_entry) {
        saved->pc = (uintptr_t)signal_started;
        saved->regs[SIGNALS_PUT_OFF] = 0;
    }
    saved->regs[SIGNALS_PUT_OFF] |= signals;
    return true;
}

/* Long vectors outgrow the context, and a record in it then points at the rest. */
static void move_extra_records(ucontext_t *frame, uint64_t shift)
{
    struct _aarch64_ctx *record = (struct _aarch64_ctx *)frame->uc_mcontext.__reserved;
    for (; record->magic; record = (struct _aarch64_ctx *)((char *)record + record->size))
        if (record->magic == EXTRA_MAGIC)
            ((struct extra_context *)record)->datap += shift;
}

ucontext_t *frame_move(ucontext_t *frame, uint64_t top, uint64_t bottom)
{
    enum { STACK_ALIGNMENT = 16 };
    uintptr_t start = (uintptr_t)handler_record(frame);
    uintptr_t end = handler_record(frame)->frame_pointer + sizeof(struct frame_record);
    uintptr_t shift = (top & -(uintptr_t)STACK_ALIGNMENT) - end;
    if (start + shift < bottom)
        return NULL;
    memcpy((void *)(start + shift), (const void *)start, end - start);
    frame = (ucontext_t *)((uintptr_t)frame + shift);
    handler_record(frame)->frame_pointer += shift;
    move_extra_records(frame, shift);
    return frame;
}

void frame_set_return(ucontext_t *frame, const uint8_t *code)
{
    handler_record(frame)->return_address = (uintptr_t)code;
}

void frame_call(ucontext_t *frame, int signal, uint64_t handler, struct cpu *cpu)
{
    interrupt_read_context(frame, cpu);
    cpu->registers[0] = (uint64_t)signal;
    cpu->registers[1] = cpu->registers[STACK_POINTER] = (uintptr_t)frame_info(frame);
    cpu->registers[2] = (uintptr_t)frame;
    cpu->registers[FRAME_POINTER] = handler_record(frame)->frame_pointer;
    cpu->registers[LINK_REGISTER] = handler_record(frame)->return_address;
    cpu->flags &= ~(uint64_t)CLEARED_FLAGS;
    cpu->pc = handler;
}

#include "sampler/burst/interrupt.h"

#include <sys/param.h>

#include "sampler/burst/aarch64/decode.h"
#include "sampler/burst/aarch64/marks.h"
#include "sampler/burst/aarch64/modes.h"
#include "sampler/burst/aarch64/resume.h"
#include "sampler/burst/aarch64/strings.h"

#pragma GCC visibility push(hidden)
extern const uint8_t gate_parked[], gate_exchanged[];
#pragma GCC visibility pop

void interrupt_read_context(const ucontext_t *context, struct cpu *cpu)
{
    const mcontext_t *saved = &context->uc_mcontext;
    for (int reg = 0; reg < STACK_POINTER; reg++)
        cpu->registers[reg] = saved->regs[reg];
    cpu->registers[STACK_POINTER] = saved->sp;
    cpu->flags = saved->pstate;
    cpu->pc = saved->pc;
}

/* A pending check of a branch's target belongs to the instruction that was interrupted. */
static void redirect(mcontext_t *saved, uint64_t pc)
{
    saved->pc = pc;
    saved->pstate &= ~(uint64_t)FLAGS_BRANCH_TYPE;
}

void interrupt_enter(struct slot *slot, ucontext_t *context, uint64_t exit)
{
    interrupt_read_context(context, &slot->cpu);
    slot->exit = exit;
    slot->holder->in_slot = true;
    slot->machine.may_use_sve |= context_uses_sve(context);
    slot->machine.was_interrupted = true;
    redirect(&context->uc_mcontext, slot_label(slot, slot_enter));
}

struct slot *interrupt_busy_slot(const ucontext_t *context)
{
    uint64_t pc = context->uc_mcontext.pc;
    struct slot *slot = slot_containing(pc);
    if (slot)
        return pc < slot_label(slot, slot_resuming) ? slot : NULL;
    return slot_containing(context->uc_mcontext.sp);
}

bool interrupt_abandon(struct slot *slot, ucontext_t *context)
{
    if (slot->exit == EXIT_ABANDON)
        return false;
    slot->exit = EXIT_ABANDON;
    redirect(&context->uc_mcontext, slot_label(slot, slot_restart));
    return true;
}

static void restore_borrowed(mcontext_t *saved, const struct cpu *cpu, unsigned state)
{
    if (!(state & MARK_SCRATCH_LENT))
        saved->regs[SCRATCH] = cpu->registers[SCRATCH];
    if (!(state & MARK_POINTER_LENT))
        saved->regs[LOG_POINTER] = cpu->registers[LOG_POINTER];
    if (!(state & MARK_BASE_LENT))
        saved->regs[BASE] = cpu->registers[BASE];
}

static uint64_t as_branch_target(uint64_t address)
{
    return (uint64_t)((int64_t)(address << 8) >> 8);
}

static void rebuild_from_mark(struct slot *slot, mcontext_t *saved,
                              struct interruption *interruption)
{
    uint32_t code = (uint32_t)(saved->pc - (uintptr_t)cache_code(&slot->cache, 0));
    const struct mark *mark = cache_find_mark(&slot->cache, code);
    redirect(saved, mark->state & MARK_PC_IN_SCRATCH
                        ? as_branch_target(saved->regs[SCRATCH])
                        : mark->pc + MIN(code - mark->code, mark->copied));
    if (mark->state & MARK_SPILLED)
        saved->regs[mark->spilled] = slot->machine.spill;
    slot->log = mark->state & MARK_LOG_SAVED ? slot->machine.saved_log : saved->regs[LOG_POINTER];
    slot->log += slot->machine.log_origin + (uint64_t)mark->pending * sizeof(uint64_t);
    restore_borrowed(saved, &slot->cpu, mark->state);
    if (slot->string.operands)
        strings_note_progress(slot, saved->regs[slot->machine.string_counter]);
    interruption->was_verifying = mark->state & MARK_VERIFYING;
    interruption->exit = EXIT_INTERRUPTED;
}

static void rebuild_from_slot(struct slot *slot, ucontext_t *context,
                              struct interruption *interruption)
{
    mcontext_t *saved = &context->uc_mcontext;
    context_write(context, &slot->cpu);
    saved->pstate = (saved->pstate & ~(uint64_t)(FLAGS_ARITHMETIC | FLAGS_BRANCH_TYPE)) |
                    (slot->cpu.flags & FLAGS_ARITHMETIC);
    interruption->deferred = slot->deferred;
    slot->deferred = 0;
    slot->holder->in_gate = false;
}

/* `step` is the distance into the gate. NULL if another thread has taken the slot. */
static struct slot *slot_in_gate(struct thread *thread, const mcontext_t *saved, uint64_t step)
{
    uint64_t exchanged = thread_gate(thread, gate_exchanged);
    if (saved->pc >= thread_gate(thread, gate_robbed))
        return NULL;
    if (step < label_distance(gate_system_call, gate_parked) || saved->pc > exchanged ||
        (saved->pc == exchanged && !saved->regs[LOG_POINTER]))
        return (struct slot *)saved->regs[BASE];
    return atomic_exchange(&thread->ticket, NULL);
}

static struct slot *rebuild_in_gate(struct thread *thread, ucontext_t *context)
{
    mcontext_t *saved = &context->uc_mcontext;
    uint64_t plain_gate = thread_gate(thread, gate_system_call);
    bool cloning = saved->pc < plain_gate;
    uint64_t step = cloning ? (saved->pc - thread_gate(thread, gate_clone)) %
                                  label_distance(gate_clone, gate_second_clone)
                            : saved->pc - plain_gate;
    /* The kernel moves the pc back to the instruction when it means to restart a call. */
    bool before_call = step <= label_distance(gate_system_call, gate_calling);
    if (cloning && !before_call && !saved->regs[0])
        return NULL; /* this is the child, which can go on where it is */
    struct slot *slot = slot_in_gate(thread, saved, step);
    const struct cpu *kept = &annex_of(thread)->cpu;
    if (saved->pc > thread_gate(thread, gate_robbed))
        context_write(context, kept);
    restore_borrowed(saved, kept, 0);
    redirect(saved, thread->next - (before_call ? INSTRUCTION_BYTES : 0));
    thread->in_gate = false;
    return slot;
}

struct interruption interrupt_rebuild(ucontext_t *context)
{
    uint64_t pc = context->uc_mcontext.pc;
    struct interruption interruption = {.slot = slot_containing(pc), .exit = EXIT_CONTINUE};
    struct thread *thread = thread_of_gate(pc);
    if (thread)
        interruption.slot = rebuild_in_gate(thread, context);
    else if (interruption.slot && pc < slot_label(interruption.slot, slot_template_end))
        rebuild_from_slot(interruption.slot, context, &interruption);
    else if (interruption.slot)
        rebuild_from_mark(interruption.slot, &context->uc_mcontext, &interruption);
    interruption.slot = slot_keep_if_active(interruption.slot);
    return interruption;
}

#include "sampler/burst/interrupt.h"

#include <sys/param.h>

#include "sampler/burst/x86_64/marks.h"

enum { SYSCALL_BYTES = 2 };

static const uint8_t context_index[REGISTERS] = {
    REG_RAX, REG_RCX, REG_RDX, REG_RBX, REG_RSP, REG_RBP, REG_RSI, REG_RDI,
    REG_R8,  REG_R9,  REG_R10, REG_R11, REG_R12, REG_R13, REG_R14, REG_R15};

void interrupt_read_context(const ucontext_t *context, struct cpu *cpu)
{
    const greg_t *saved = context->uc_mcontext.gregs;
    for (int reg = 0; reg < REGISTERS; reg++)
        cpu->registers[reg] = (uint64_t)saved[context_index[reg]];
    cpu->flags = (uint64_t)saved[REG_EFL];
    cpu->pc = (uint64_t)saved[REG_RIP];
}

void interrupt_enter(struct slot *slot, ucontext_t *context, uint64_t exit)
{
    interrupt_read_context(context, &slot->cpu);
    slot->exit = exit;
    slot->holder->in_slot = true;
    context->uc_mcontext.gregs[REG_RIP] = (greg_t)slot_label(slot, slot_enter);
}

static bool is_in_blocks(const struct slot *slot, uint64_t pc)
{
    return pc >= slot_label(slot, slot_template_end) &&
           pc < (uintptr_t)slot->cache.areas[AREA_STUBS].start;
}

static bool is_resuming(const struct slot *slot, uint64_t pc)
{
    return pc >= slot_label(slot, slot_resuming) && pc < slot_label(slot, slot_template_end);
}

struct slot *interrupt_busy_slot(const ucontext_t *context)
{
    uint64_t pc = (uint64_t)context->uc_mcontext.gregs[REG_RIP];
    struct slot *slot = slot_containing(pc);
    if (slot)
        return is_in_blocks(slot, pc) || is_resuming(slot, pc) ? NULL : slot;
    return slot_containing((uint64_t)context->uc_mcontext.gregs[REG_RSP]);
}

bool interrupt_abandon(struct slot *slot, ucontext_t *context)
{
    if (slot->exit == EXIT_ABANDON)
        return false;
    slot->exit = EXIT_ABANDON;
    context->uc_mcontext.gregs[REG_RIP] = (greg_t)slot_label(slot, slot_restart);
    return true;
}

static void rebuild_from_mark(struct slot *slot, greg_t *saved, struct interruption *interruption)
{
    uint32_t code = (uint32_t)((const uint8_t *)saved[REG_RIP] - cache_code(&slot->cache, 0));
    const struct mark *mark = cache_find_mark(&slot->cache, code);
    uint64_t pc = mark->pc + MIN(code - mark->code, mark->copied);
    if (mark->state & MARK_PC_PLUS_RCX)
        pc += (uint64_t)saved[REG_RCX];
    saved[REG_RIP] = (greg_t)pc;
    if (mark->state & MARK_FLAGS_IN_AX) {
        greg_t flags = (saved[REG_RAX] >> 8 & 0xff) | (saved[REG_RAX] & 1 ? FLAG_OVERFLOW : 0);
        saved[REG_EFL] = (saved[REG_EFL] & ~FLAGS_ARITHMETIC) | (flags & FLAGS_ARITHMETIC);
    }
    if (mark->state & MARK_SPILLED)
        saved[context_index[mark->spilled]] = (greg_t)slot->machine.spill;
    slot->log = mark->state & MARK_LOG_SAVED ? slot->machine.saved_log : (uint64_t)saved[REG_R11];
    slot->log += (uint64_t)mark->pending * sizeof(uint64_t);
    if (mark->state & MARK_PUSH_UNLOGGED)
        ((uint64_t *)slot->log)[-1] = (uint64_t)saved[REG_RSP];
    if (!(mark->state & MARK_R10_LIVE))
        saved[REG_R10] = (greg_t)slot->cpu.registers[R10];
    if (!(mark->state & MARK_R11_LIVE))
        saved[REG_R11] = (greg_t)slot->cpu.registers[R11];
    slot->string.end_source = (uint64_t)saved[REG_RSI];
    slot->string.end_destination = (uint64_t)saved[REG_RDI];
    interruption->was_verifying = mark->state & MARK_VERIFYING;
    interruption->exit = EXIT_INTERRUPTED;
}

static void rebuild_from_slot(struct slot *slot, greg_t *saved, struct interruption *interruption)
{
    const greg_t restored = FLAGS_ARITHMETIC | FLAG_DIRECTION;
    for (int reg = 0; reg < REGISTERS; reg++)
        saved[context_index[reg]] = (greg_t)slot->cpu.registers[reg];
    saved[REG_EFL] = (saved[REG_EFL] & ~restored) | ((greg_t)slot->cpu.flags & restored);
    saved[REG_RIP] = (greg_t)slot->cpu.pc;
    interruption->deferred = slot->deferred;
    slot->deferred = 0;
    slot->holder->in_gate = false;
}

/* Returns the slot, unless another thread has taken it. */
static struct slot *rebuild_in_gate(struct thread *thread, greg_t *saved)
{
    uint64_t pc = (uint64_t)saved[REG_RIP], next = thread->next;
    uint64_t first_clone = thread_gate(thread, gate_clone);
    uint64_t clone_bytes = label_distance(gate_clone, gate_second_clone);
    uint64_t clone = (pc - first_clone) / clone_bytes;
    bool leaving = pc < first_clone, cloning = !leaving && clone < CLONE_GATES;
    uint64_t gate = leaving   ? thread_gate(thread, gate_leave)
                    : cloning ? first_clone + clone * clone_bytes
                              : thread_gate(thread, gate_system_call);
    /* The kernel moves the pc back to the instruction when it means to restart a call. */
    bool before_call = !leaving && pc - gate <= label_distance(gate_system_call, gate_calling);
    if (cloning && !before_call && !saved[REG_RAX]) {
        saved[REG_RIP] = (greg_t)thread->child_entry;
        saved[REG_RCX] = (greg_t)thread->clone_sites[clone];
        return NULL; /* this is the child */
    }
    struct slot *slot = (struct slot *)saved[REG_RCX];
    if (pc >= thread_gate(thread, gate_robbed))
        slot = NULL;
    else if (pc != gate && pc < thread_gate(thread, gate_reclaimed))
        slot = atomic_exchange(&thread->ticket, NULL);
    /* The last instructions serve the leaving gate too, and by then rcx is right. */
    if (leaving || before_call)
        saved[REG_RCX] = (greg_t)thread->borrowed;
    else if (pc <= thread_gate(thread, gate_robbed))
        saved[REG_RCX] = (greg_t)next;
    saved[REG_RIP] = (greg_t)(before_call ? next - SYSCALL_BYTES : next);
    thread->in_gate = false;
    return slot;
}

struct interruption interrupt_rebuild(ucontext_t *context)
{
    greg_t *saved = context->uc_mcontext.gregs;
    uint64_t pc = (uint64_t)saved[REG_RIP];
    struct interruption interruption = {.slot = slot_containing(pc), .exit = EXIT_CONTINUE};
    struct thread *thread = thread_of_gate(pc);
    if (thread)
        interruption.slot = rebuild_in_gate(thread, saved);
    else if (interruption.slot && is_resuming(interruption.slot, pc))
        rebuild_from_slot(interruption.slot, saved, &interruption);
    else if (interruption.slot)
        rebuild_from_mark(interruption.slot, saved, &interruption);
    interruption.slot = slot_keep_if_active(interruption.slot);
    return interruption;
}

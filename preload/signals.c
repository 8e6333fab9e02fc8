/* Decides what to do with each signal: start a burst, put the signal off, or run its handler. */
#include <string.h>

#include "preload/entries.h"
#include "preload/handlers.h"
#include "preload/lifecycle.h"
#include "sampler/burst/interrupt.h"
#include "sampler/burst/regions.h"
#include "sampler/sender.h"
#include "sampler/system.h"

enum { KERNEL_CONTEXT_BYTES = 304, FIRST_QUEUED_SIGNAL = 34, USER_CODE_SEGMENT = 0x33 };

static _Atomic int signals_held;

static siginfo_t *info_of(ucontext_t *context)
{
    return (siginfo_t *)((char *)context + KERNEL_CONTEXT_BYTES);
}

static uint64_t *mask_of(ucontext_t *context)
{
    return (uint64_t *)&context->uc_sigmask;
}

static bool is_between(greg_t pc, const uint8_t *from, const uint8_t *to)
{
    return (uintptr_t)pc >= (uintptr_t)from && (uintptr_t)pc < (uintptr_t)to;
}

/* Whether this interrupted signal_entry before that could rebuild the context below. */
static bool interrupts_delivery(const greg_t *saved)
{
    return is_between(saved[REG_RIP], signal_checked, signal_blocked) ||
           (is_between(saved[REG_RIP], signal_entry, signal_checked) &&
            saved[REG_RDX] == saved[REG_RSP] + 8);
}

/* Does the last steps of an interrupted signal_entry for it. */
static void finish_delivery(greg_t *saved)
{
    saved[REG_RDI] = (int)saved[REG_R8];
    saved[REG_RDX] = saved[REG_RSP] + 8;
    saved[REG_RSI] = saved[REG_RDX] + KERNEL_CONTEXT_BYTES;
    saved[REG_RAX] = 0;
    saved[REG_RIP] = saved[REG_R9];
}

static bool is_fault(int signal, const siginfo_t *info)
{
    bool reported_late = signal == SIGBUS && info->si_code == BUS_MCEERR_AO;
    return info->si_code > 0 && !reported_late &&
           (signal == SIGSEGV || signal == SIGBUS || signal == SIGFPE || signal == SIGILL);
}

static bool is_placeholder(const siginfo_t *info)
{
    return info->si_code == SI_USER && !info->si_pid;
}

/* Sends the signal again, and keeps it blocked in the context. A real-time signal would then come
 * after later ones of its number, so it is held here and a placeholder is sent. */
static void put_off(int signal, ucontext_t *context)
{
    siginfo_t *info = info_of(context);
    long tid = SYS(gettid, 0);
    struct thread *thread = signal >= FIRST_QUEUED_SIGNAL ? thread_find((uint32_t)tid) : NULL;
    if (thread && !thread->held_signal) {
        memcpy(&thread->held, info, sizeof thread->held);
        thread->held_signal = signal;
        signals_held++;
        info->si_code = SI_USER;
        info->si_pid = 0;
    }
    SYS(rt_tgsigqueueinfo, SYS(getpid, 0), tid, signal, info);
    *mask_of(context) |= signal_bit(signal);
}

/* Delivers what was held first, and holds what has come in its place. */
static void exchange_with_held(int signal, siginfo_t *info)
{
    struct thread *thread = signals_held ? thread_find((uint32_t)SYS(gettid, 0)) : NULL;
    if (!thread || thread->held_signal != signal)
        return;
    struct signal_details earlier = thread->held;
    memcpy(&thread->held, info, sizeof thread->held);
    if (is_placeholder(info)) {
        thread->held_signal = 0;
        signals_held--;
    }
    memcpy(info, &earlier, sizeof earlier);
}

static bool is_on_signal_stack(const ucontext_t *context, uintptr_t address)
{
    return address - (uintptr_t)context->uc_stack.ss_sp - 1 < context->uc_stack.ss_size;
}

static void on_tick(ucontext_t *context)
{
    const greg_t *saved = context->uc_mcontext.gregs;
    struct interruption interruption = interrupt_rebuild(context);
    *mask_of(context) &= ~interruption.deferred;
    if (interruption.slot) {
        interrupt_enter(interruption.slot, context, interruption.exit);
        return;
    }
    if (!sender_is_open()) {
        lifecycle_try_stop();
        return;
    }
    /* A thread that is still marked as ours is in a handler that we did not wrap. */
    struct thread *thread = thread_of_tick(info_of(context));
    if (!thread || thread->in_slot || thread->in_gate || saved[REG_EFL] & FLAGS_UNTRACEABLE ||
        (uint16_t)saved[REG_CSGSFS] != USER_CODE_SEGMENT ||
        is_on_signal_stack(context, (uintptr_t)saved[REG_RSP]) ||
        (regions_is_own((uint64_t)saved[REG_RIP]) && !is_kick(info_of(context))))
        return;
    struct slot *slot = slot_acquire(thread);
    if (slot)
        interrupt_enter(slot, context, EXIT_BEGIN);
}

/* The burst goes on into the handler. */
static uint64_t trace_handler(const struct interruption *interruption, int signal,
                              ucontext_t *context, uint64_t handler)
{
    struct slot *slot = interruption->slot;
    struct cpu *cpu = &slot->cpu;
    interrupt_read_context(context, cpu);
    cpu->registers[RAX] = 0;
    cpu->registers[RDI] = (uint64_t)signal;
    cpu->registers[RSI] = (uintptr_t)info_of(context);
    cpu->registers[RDX] = (uintptr_t)context;
    cpu->registers[RSP] = (uintptr_t)context - 8;
    cpu->flags &= ~(uint64_t)FLAG_DIRECTION;
    cpu->pc = handler;
    slot->exit = EXIT_CONTINUE;
    return slot_label(slot, slot_enter);
}

/* Code on a signal stack is never traced: while the engine ran on its own stack, the kernel would
 * take the signal stack for free and put the next frame over this one. So the burst ends, with
 * signals blocked until the thread is back on the signal stack. */
static void end_burst_before_handler(struct slot *slot, uint64_t *mask)
{
    slot->exit = EXIT_SIGNAL_STACK;
    slot->deferred = ~*mask;
    if (sender.settings.full && *mask & signal_bit(TICK_SIGNAL))
        thread_kick(slot->holder); /* it arrives when the handler returns */
    *mask = UINT64_MAX;
}

/* The wrapper blocks ticks in case the stack is small. A handler that leaves by longjmp would leave
 * them blocked for good, and setuid, which shares their signal, would then hang. */
static bool may_take_ticks(int signal, const ucontext_t *context, uint64_t blocked)
{
    enum { AMPLE_STACK_BYTES = 16 * 1024 };
    uintptr_t frame = (uintptr_t)context;
    if ((blocked | *(const uint64_t *)&context->uc_sigmask) & signal_bit(TICK_SIGNAL))
        return false;
    return !is_on_signal_stack(context, frame) ||
           (!(blocked & signal_bit(signal)) &&
            frame - (uintptr_t)context->uc_stack.ss_sp >= AMPLE_STACK_BYTES);
}

static uint64_t deliver(int signal, ucontext_t *context, uint64_t *mask)
{
    siginfo_t *info = info_of(context);
    const greg_t *saved = context->uc_mcontext.gregs;
    void *interrupted_at = (void *)saved[REG_RIP];
    struct interruption interruption = interrupt_rebuild(context);
    *mask_of(context) &= ~interruption.deferred;
    if (interruption.was_verifying && is_fault(signal, info)) {
        interrupt_enter(interruption.slot, context, EXIT_ABANDON);
        return 0;
    }
    bool names_pc = signal == SIGFPE || signal == SIGILL || signal == SIGSYS || signal == SIGTRAP;
    if (names_pc && info->si_code > 0 && info->si_addr == interrupted_at)
        info->si_addr = (void *)saved[REG_RIP];
    exchange_with_held(signal, info);

    uint64_t blocked, handler = handlers_take(signal, &blocked);
    *mask &= ~interruption.deferred | blocked;
    if (may_take_ticks(signal, context, blocked))
        *mask &= ~signal_bit(TICK_SIGNAL);
    if (!interruption.slot) {
        lifecycle_finish_stop();
        return handler;
    }
    if (!handler) {
        interrupt_enter(interruption.slot, context, interruption.exit);
        return 0;
    }
    uint64_t entry = trace_handler(&interruption, signal, context, handler);
    if (is_on_signal_stack(context, (uintptr_t)context))
        end_burst_before_handler(interruption.slot, mask);
    return entry;
}

uint64_t signal_dispatch(int signal, ucontext_t *context, uint64_t *mask, uint64_t nested)
{
    greg_t *saved = context->uc_mcontext.gregs;
    *mask &= ~nested;
    if (is_between(saved[REG_RIP], signal_unblocked, signal_entry_end))
        finish_delivery(saved);
    bool too_early = interrupts_delivery(saved);
    struct slot *busy = too_early ? NULL : interrupt_busy_slot(context);
    if (is_tick(info_of(context))) {
        if (!too_early && !busy)
            on_tick(context);
    } else if (too_early) {
        if (saved[REG_RIP] == (greg_t)signal_entry) {
            saved[REG_RIP] = (greg_t)signal_started;
            saved[REG_R9] = 0;
        }
        saved[REG_R9] |= (greg_t)signal_bit(signal);
        put_off(signal, context);
    } else if (!busy) {
        return deliver(signal, context, mask);
    } else if (!is_fault(signal, info_of(context)) || !interrupt_abandon(busy, context)) {
        busy->deferred |= signal_bit(signal);
        put_off(signal, context);
    }
    return 0;
}

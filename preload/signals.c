/* Decides what to do with each signal: start a burst, put the signal off, or run its handler. */
#include <string.h>

#include "preload/handlers.h"
#include "preload/lifecycle.h"
#include "preload/machine.h"
#include "preload/signal_stack.h"
#include "sampler/burst/interrupt.h"
#include "sampler/sender.h"

enum { FIRST_QUEUED_SIGNAL = 34 };

static _Atomic int signals_held;

static uint64_t *mask_of(ucontext_t *context)
{
    return (uint64_t *)&context->uc_sigmask;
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
static void put_off(int signal, ucontext_t *context, uint64_t waiting)
{
    siginfo_t *info = frame_info(context);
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
    *mask_of(context) |= waiting;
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

/* A burst that was on its way to a system call has not shown that to us yet. It may not go on. */
static struct interruption rebuild(ucontext_t *context, bool may_go_on_natively)
{
    uint64_t interrupted_at = frame_pc(context);
    struct interruption interruption = interrupt_rebuild(context);
    if (frame_pc(context) != interrupted_at && (may_go_on_natively || !interruption.slot))
        frame_set_pc(context, host_native_pc(frame_pc(context)));
    *mask_of(context) &= ~interruption.deferred;
    return interruption;
}

static bool may_begin_burst(const struct thread *thread, ucontext_t *context)
{
    /* A thread that is still marked as ours, or is on our stack, is in a handler that we did not
     * wrap. */
    uint64_t pc = frame_pc(context);
    return !thread->in_slot && !thread->in_gate && !signal_stack_was_in_use(context) &&
           frame_allows_tracing(context) &&
           (memory_next_own(pc).start > pc || is_kick(frame_info(context)));
}

static void on_tick(ucontext_t *context)
{
    struct interruption interruption = rebuild(context, false);
    struct thread *thread = thread_of_tick(frame_info(context));
    if (interruption.slot) {
        interrupt_enter(interruption.slot, context, interruption.exit);
    } else if (!sender_is_open()) {
        lifecycle_stop_at_tick(thread, context);
    } else if (thread && signal_stack_keep(thread, context) && may_begin_burst(thread, context)) {
        struct slot *slot = slot_acquire(thread);
        if (slot)
            interrupt_enter(slot, context, EXIT_BEGIN);
        if (memory_take_refusal())
            sender_report(REFUSAL_LITTLE_MEMORY);
    }
}

static struct delivery deliver(int signal, ucontext_t *context, uint64_t *mask)
{
    siginfo_t *info = frame_info(context);
    void *interrupted_at = (void *)frame_pc(context);
    struct interruption interruption = rebuild(context, true);
    struct slot *slot = interruption.slot;
    if (interruption.was_verifying && is_fault(signal, info)) {
        interrupt_enter(slot, context, EXIT_ABANDON);
        return (struct delivery){0};
    }
    frame_set_pc(context, patches_shown_pc(frame_pc(context)));
    bool names_pc = signal == SIGFPE || signal == SIGILL || signal == SIGSYS || signal == SIGTRAP;
    if (names_pc && info->si_code > 0 && info->si_addr == interrupted_at)
        info->si_addr = (void *)frame_pc(context);
    exchange_with_held(signal, info);

    struct action action = handlers_take(signal);
    if (!action.handler) {
        if (slot)
            interrupt_enter(slot, context, interruption.exit);
        return (struct delivery){0};
    }
    *mask = (*mask & ~(interruption.deferred | signal_bit(signal))) | action.mask |
            (action.flags & SA_NODEFER ? 0 : signal_bit(signal));
    context = signal_stack_place_frame(context, action.flags & SA_ONSTACK);
    if (!slot) {
        lifecycle_finish_stop();
        return (struct delivery){action.handler, context};
    }
    /* The burst goes on into the handler. */
    frame_call(context, signal, action.handler, &slot->cpu);
    slot->exit = EXIT_CONTINUE;
    return (struct delivery){slot_label(slot, slot_enter), context};
}

struct delivery signal_dispatch(int signal, ucontext_t *context, uint64_t *mask, uint64_t nested)
{
    *mask &= ~nested;
    bool ticks = is_tick(frame_info(context));
    /* If this one is put off, those put off for it must not come again in the meantime. */
    uint64_t waiting = ticks ? 0 : signal_bit(signal) | nested;
    bool too_early = frame_nests_in_delivery(context, waiting);
    struct slot *busy = too_early ? NULL : interrupt_busy_slot(context);
    if (ticks) {
        if (!too_early && !busy)
            on_tick(context);
    } else if (too_early) {
        put_off(signal, context, waiting);
    } else if (!busy) {
        return deliver(signal, context, mask);
    } else if (!is_fault(signal, frame_info(context)) || !interrupt_abandon(busy, context)) {
        busy->deferred |= waiting;
        put_off(signal, context, waiting);
    }
    return (struct delivery){0};
}

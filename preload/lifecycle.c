#include "preload/lifecycle.h"

#include <sys/param.h>

#include "preload/agent.h"
#include "preload/handlers.h"
#include "preload/heap_redirection.h"
#include "preload/hook_stacks.h"
#include "preload/hooks.h"
#include "preload/machine.h"
#include "preload/process.h"
#include "preload/signal_stack.h"
#include "protocol/tunables.h"
#include "sampler/burst/regions.h"
#include "sampler/burst/slot.h"
#include "sampler/sender.h"

/* How long a stop waits for other threads: several ticks. */
enum { MOST_WAITS = 200, WAIT_US = 100 };

/* Handlers stay wrapped while a thread has our signal stack, or sleeps in a gate: the agent
 * lingers. */
static _Atomic enum { IDLE, RUNNING, LINGERING } stage;
static _Atomic unsigned bursts_begun;
static struct program own_program;

bool lifecycle_is_running(void)
{
    return stage == RUNNING;
}

bool lifecycle_holds_resources(void)
{
    return stage == RUNNING && process->pid && !process_is_borrowed();
}

bool agent_is_recording(void)
{
    return stage == RUNNING && process->pid && sender_is_open();
}

bool agent_traces_whole_run(void)
{
    return sender.settings.full;
}

uint64_t agent_now_ms(void)
{
    return sender_time() / NS_PER_MS;
}

bool agent_send(enum record_type type, const void *payload, size_t bytes)
{
    if (!agent_is_recording())
        return false;
    uint64_t began_ns = sender_time();
    bool sent = sender_send(type, (uint32_t)SYS(gettid, 0), payload, bytes);
    /* Any longer, and the thread was waiting for a processor. */
    governor_bill(MIN(sender_time() - began_ns, tunables.short_budget_ns));
    return sent;
}

void agent_bill_allocations(uint64_t count)
{
    governor_bill(count * tunables.hook_ns);
}

static bool any_thread(bool (*is_so)(const struct thread *))
{
    for (unsigned index = 0; index < threads_used(); index++)
        if (thread_at(index)->tid && is_so(thread_at(index)))
            return true;
    return false;
}

static bool is_in_gate(const struct thread *thread)
{
    return thread->in_gate && thread_is_alive(thread);
}

static bool is_in_slot(const struct thread *thread)
{
    return thread->in_slot;
}

static struct thread *calling_thread(void)
{
    return thread_find((uint32_t)SYS(gettid, 0));
}

static void delete_timers(void)
{
    for (unsigned index = 0; index < threads_used(); index++)
        thread_delete_timer(thread_at(index));
}

static void close_channel(void)
{
    sender.closed = true;
    slots_interrupt();
    for (unsigned index = 0; index < threads_used(); index++)
        thread_set_timer(thread_at(index), 0);
}

static void remove_traces(void)
{
    handlers_unwrap();
    patches_remove();
    stage = IDLE;
}

bool lifecycle_stop(void)
{
    if (stage == RUNNING) {
        close_channel();
        heap_restore();
        /* The timers stay until then: only a tick gets a thread out of a loop without accesses. */
        if (!slots_retire())
            return false;
        regions_unmap();
        sender_disconnect();
        stage = LINGERING;
    }
    if (stage == LINGERING && !any_thread(signal_stack_is_installed)) {
        delete_timers();
        handlers_release_tick();
        if (!any_thread(is_in_gate))
            remove_traces();
    }
    return true;
}

static void try_stop(void)
{
    if (process_try_lock()) {
        if (!sender_is_open())
            lifecycle_stop();
        process_unlock();
    }
}

/* A tick that is already due would come on the program's stack. */
static void release_caller(struct thread *thread)
{
    if (thread) {
        thread_delete_timer(thread);
        thread_discard_tick();
    }
    signal_stack_give_back();
}

void lifecycle_release_caller_alone(void)
{
    struct thread *caller = calling_thread();
    release_caller(caller);
    if (caller)
        signal_stack_unmap(caller);
}

uint32_t lifecycle_release_caller(uint32_t *cursor)
{
    lifecycle_release_caller_alone();
    uint32_t next = 0;
    for (; !next && *cursor < threads_used(); ++*cursor) {
        struct thread *thread = thread_at(*cursor);
        if (thread_is_alive(thread))
            next = thread->signal_stack ? thread->tid : 0;
        else
            signal_stack_unmap(thread);
    }
    lifecycle_stop();
    if (!next)
        sender_disconnect();
    if (stage == IDLE)
        hook_stacks_unmap();
    return next;
}

void lifecycle_stop_at_tick(struct thread *thread, ucontext_t *frame)
{
    if (!process_try_lock())
        return;
    if (!sender_is_open()) {
        if (thread)
            signal_stack_give_back_after(thread, frame);
        if (thread && !signal_stack_is_installed(thread)) {
            thread_delete_timer(thread);
            thread_discard_tick();
        }
        lifecycle_stop();
    }
    process_unlock();
}

void lifecycle_stop_at_hook(uint64_t stack_pointer)
{
    if (stage != LINGERING || !process->pid || process_is_borrowed() ||
        signal_stack_is_busy(stack_pointer) || !process_try_lock())
        return;
    if (stage == LINGERING) {
        release_caller(calling_thread());
        lifecycle_stop();
    }
    process_unlock();
}

void lifecycle_finish_stop(void)
{
    if (stage == LINGERING && !threads_with_timers() && !process_is_borrowed())
        try_stop();
}

void lifecycle_stop_for_limit(enum refusal refusal)
{
    if (process_is_borrowed())
        return;
    sender_report(refusal);
    sender.closed = true;
    for (int waits = 0; waits < MOST_WAITS && stage == RUNNING; waits++) {
        try_stop();
        if (stage == RUNNING)
            sleep_us(WAIT_US);
    }
    process_lock();
    if (stage != RUNNING) {
        if (refusal == REFUSAL_TIMER_LIMIT)
            delete_timers(); /* each thread is then released by its next hook */
        lifecycle_release_caller(&(uint32_t){threads_used()});
    }
    process_unlock();
}

static void forget_other_threads(void)
{
    threads_forget();
    slots_forget();
    regions_forget_threads();
    sender_forget_threads();
    hook_stacks_forget();
}

/* A thread that sleeps meanwhile keeps our stack, and its handlers then run on that. */
void lifecycle_stop_for_sandbox(void)
{
    if (stage == IDLE)
        return;
    process_lock();
    if (process_is_borrowed()) {
        /* Only the hooks are shared with this child. Its parent sees to the rest at the next tick.
         */
        sender_report(REFUSAL_SANDBOX);
        sender.closed = true;
        slots_interrupt();
        patches_remove();
        process_unlock();
        return;
    }
    if (process->pid)
        sender_report(REFUSAL_SANDBOX);
    else
        forget_other_threads();
    close_channel();
    release_caller(calling_thread());
    process_unlock();
    for (int waits = 0;
         waits < MOST_WAITS && (any_thread(is_in_slot) || any_thread(signal_stack_is_installed));
         waits++)
        sleep_us(WAIT_US);
    process_lock();
    delete_timers();
    handlers_release_tick();
    sender_disconnect();
    remove_traces();
    process_unlock();
}

/* A handler may have been installed at a site that has no hook. That mostly happens early, and
 * looking costs 62 system calls. */
bool host_allows_burst(void)
{
    unsigned count = ++bursts_begun;
    if (count % 256 && count & (count - 1))
        return true;
    uint64_t mask = block_all_signals();
    process_lock();
    bool allowed = stage == RUNNING && handlers_wrap();
    process_unlock();
    set_signal_mask(mask);
    if (!allowed) {
        sender_report(REFUSAL_RAW_HANDLERS);
        sender.closed = true;
    }
    return allowed;
}

static void begin_process(const char *command, size_t command_bytes)
{
    if (!process->pid)
        forget_other_threads();
    process->pid = (uint32_t)SYS(getpid, 0);
    bursts_begun = 0;
    regions_forget_all();
    slots_invalidate();
    sender_begin_image(command, command_bytes);
}

static enum refusal for_want_of_memory(enum refusal otherwise)
{
    return memory_take_refusal() ? REFUSAL_MEMORY_LIMIT : otherwise;
}

enum refusal lifecycle_start(const struct program *program, const char *command,
                             size_t command_bytes)
{
    uint64_t began_ns = sender_time();
    own_program = *program;
    begin_process(command, command_bytes);
    stage = RUNNING;
    enum refusal refusal = hook_stacks_map() ? machine_prepare() : REFUSAL_NO_MEMORY;
    if (!refusal)
        refusal = hooks_install(program);
    if (!refusal && !handlers_wrap())
        refusal = REFUSAL_RAW_HANDLERS;
    governor_reset(sender_time() - began_ns);
    if (refusal) {
        sender_report(refusal = for_want_of_memory(refusal));
        lifecycle_stop();
    }
    return refusal;
}

void lifecycle_adopt_caller(enum adoption adoption)
{
    if (stage != RUNNING || !sender_is_open())
        return;
    struct thread *thread = thread_claim((uint32_t)SYS(gettid, 0));
    if (!thread || !signal_stack_install(thread)) {
        sender_report(REFUSAL_LITTLE_MEMORY);
        release_caller(thread);
    } else if (!thread_start_timer(thread, adoption == ADOPT_NEW)) {
        sender_report(REFUSAL_FEW_TIMERS);
        release_caller(thread);
    } else if (adoption != ADOPT_RUNNING && sender.settings.full) {
        thread_kick(thread);
    }
}

static void follow_fork(void)
{
    if (stage == RUNNING && sender_is_open() && !sender.settings.only_pid && handlers_hold_tick()) {
        begin_process("", 0);
        governor_reset(0);
        memory_examine_locking();
        lifecycle_adopt_caller(ADOPT_NEW);
        return;
    }
    forget_other_threads();
    process->pid = (uint32_t)SYS(getpid, 0);
    signal_stack_give_back();
    lifecycle_stop();
}

/* A child of vfork shares our memory, and is left alone until it calls exec. */
void lifecycle_task_started(void)
{
    if (process->pid && SYS(gettid, 0) == SYS(getpid, 0))
        return;
    process_lock();
    if (process->pid)
        lifecycle_adopt_caller(ADOPT_NEW);
    else
        follow_fork();
    process_unlock();
}

void lifecycle_library_mapped(void)
{
    process_lock();
    enum refusal refusal = agent_is_recording() ? hooks_install(&own_program) : REFUSAL_NONE;
    if (refusal) {
        sender_report(for_want_of_memory(refusal));
        close_channel();
    }
    process_unlock();
}

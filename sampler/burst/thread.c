#include "sampler/burst/thread.h"

#include <errno.h>
#include <string.h>
#include <sys/resource.h>

#include "sampler/burst/host.h"
#include "sampler/system.h"

/* A tick may be passed over, so the timer repeats. */
enum { REPEAT_NS = 4 * NS_PER_MS };
enum { TICK_MARK = 0x6d726370, KICK_OVERRUN = -1 };

/* ulimit -i is shared by the program's timers and queued signals, and by its user's others. */
enum { SHARE_OF_LIMIT = 8 };
enum { MAX_THREADS = 16384, CHUNKS = MAX_THREADS / THREADS_IN_CHUNK };

_Static_assert(THREAD_RECORD % LARGEST_PAGE_BYTES == 0, "gates have pages of their own");

/* They stay mapped, since a thread may sleep in its gate for any length of time. */
static uint8_t *chunks[CHUNKS];
static _Atomic unsigned used, timers;
static unsigned next_to_check;

unsigned threads_used(void)
{
    return used;
}

unsigned threads_with_timers(void)
{
    return timers;
}

struct thread *thread_at(unsigned index)
{
    size_t offset = THREAD_RECORD + index % THREADS_IN_CHUNK * (size_t)THREAD_BYTES;
    return (struct thread *)(chunks[index / THREADS_IN_CHUNK] + offset);
}

void threads_forget(void)
{
    for (unsigned index = 0; index < used; index++) {
        struct thread *thread = thread_at(index);
        *thread = (struct thread){.index = index, .signal_stack = thread->signal_stack};
    }
    timers = 0;
}

struct thread *thread_of_gate(uint64_t address)
{
    for (unsigned first = 0; first < used; first += THREADS_IN_CHUNK) {
        uint64_t offset = address - (uintptr_t)chunks[first / THREADS_IN_CHUNK];
        if (offset < THREAD_RECORD)
            return thread_at(first + (unsigned)(offset / THREAD_BYTES));
    }
    return NULL;
}

bool thread_is_alive(const struct thread *thread)
{
    return thread->tid && SYS(tgkill, SYS(getpid, 0), thread->tid, 0) != -ESRCH;
}

struct thread *thread_find(uint32_t tid)
{
    for (unsigned index = 0; index < used; index++)
        if (thread_at(index)->tid == tid)
            return thread_at(index);
    return NULL;
}

clockid_t user_clock(uint32_t tid)
{
    enum { USER_TIME = 1, OF_THREAD = 4 };
    return (clockid_t)(~tid << 3 | OF_THREAD | USER_TIME);
}

static clockid_t cpu_clock(uint32_t tid)
{
    enum { SCHEDULED_TIME = 2, OF_THREAD = 4 };
    return (clockid_t)(~tid << 3 | OF_THREAD | SCHEDULED_TIME);
}

void thread_delete_timer(struct thread *thread)
{
    int32_t timer = atomic_exchange(&thread->timer, 0);
    if (timer) {
        SYS(timer_delete, timer - 1);
        timers--;
    }
}

void thread_set_timer(struct thread *thread, uint64_t delay_ns)
{
    struct itimerspec plan = {.it_value = {delay_ns / NS_PER_S, delay_ns % NS_PER_S | 1},
                              .it_interval.tv_nsec = REPEAT_NS};
    int32_t timer = thread->timer;
    if (timer)
        SYS(timer_settime, timer - 1, 0, &plan);
}

static union sigval tick_value(const struct thread *thread)
{
    uint64_t value = (uint64_t)TICK_MARK << 32 | thread->index;
    return (union sigval){.sival_ptr = (void *)value};
}

bool is_tick(const siginfo_t *info)
{
    return info->si_signo == TICK_SIGNAL && info->si_code == SI_TIMER &&
           (uintptr_t)info->si_ptr >> 32 == TICK_MARK;
}

bool is_kick(const siginfo_t *info)
{
    return info->si_overrun == KICK_OVERRUN;
}

struct thread *thread_of_tick(const siginfo_t *info)
{
    uint32_t index = (uint32_t)(uintptr_t)info->si_ptr;
    return index < used && thread_at(index)->timer ? thread_at(index) : NULL;
}

/* It poses as a timer's signal, because exec discards those and would die of any other. */
void thread_kick(struct thread *thread)
{
    siginfo_t info = {.si_signo = TICK_SIGNAL, .si_code = SI_TIMER};
    info.si_value = tick_value(thread);
    info.si_overrun = KICK_OVERRUN;
    SYS(rt_tgsigqueueinfo, SYS(getpid, 0), thread->tid, TICK_SIGNAL, &info);
}

void thread_discard_tick(void)
{
    uint64_t wanted = signal_bit(TICK_SIGNAL);
    siginfo_t info = {0};
    while (SYS(rt_sigtimedwait, &wanted, &info, &(struct timespec){0}, sizeof wanted) > 0)
        if (!is_tick(&info)) {
            SYS(rt_tgsigqueueinfo, SYS(getpid, 0), SYS(gettid, 0), TICK_SIGNAL, &info);
            return;
        }
}

/* Nothing tells us when a thread ends, so each new one looks for two that have. */
static void free_dead_records(void)
{
    for (unsigned tries = 0; tries < 2 && tries < used; tries++) {
        struct thread *thread = thread_at(next_to_check++ % used);
        if (!thread_is_alive(thread)) {
            thread_delete_timer(thread);
            thread->tid = 0;
        }
    }
}

static struct thread *add_record(void)
{
    if (used == MAX_THREADS)
        return NULL;
    uint8_t **chunk = &chunks[used / THREADS_IN_CHUNK];
    if (!*chunk && !(*chunk = map_private(2 * (size_t)THREAD_RECORD, PROT_READ | PROT_WRITE)))
        return NULL;
    if (used % THREADS_IN_CHUNK == 0 &&
        SYS(mprotect, *chunk, THREAD_RECORD, PROT_READ | PROT_WRITE | PROT_EXEC))
        return NULL;
    struct thread *thread = thread_at(used);
    thread->index = used;
    void *gates = (void *)thread_gate(thread, gate_template);
    memcpy(gates, gate_template, label_distance(gate_template, gate_template_end));
    sync_instructions(gates, label_distance(gate_template, gate_template_end));
    used++;
    return thread;
}

static void forget_last_thread(struct thread *thread)
{
    thread->in_gate = false;
    thread->in_slot = false;
    thread->held_signal = 0;
    thread->child_entry = host_child_entry();
}

struct thread *thread_claim(uint32_t tid)
{
    struct thread *thread = thread_find(tid);
    if (thread)
        return thread;
    free_dead_records();
    if (!(thread = thread_find(0)) && !(thread = add_record()))
        return NULL;
    forget_last_thread(thread);
    thread->tid = tid;
    return thread;
}

static bool create_timer(struct thread *thread)
{
    struct rlimit limit = {0};
    SYS(prlimit64, 0, RLIMIT_SIGPENDING, NULL, &limit);
    struct sigevent event = {.sigev_value = tick_value(thread),
                             .sigev_signo = TICK_SIGNAL,
                             .sigev_notify = SIGEV_THREAD_ID};
    event._sigev_un._tid = (int)thread->tid;
    int32_t timer = 0;
    if (timers >= limit.rlim_cur / SHARE_OF_LIMIT ||
        SYS(timer_create, user_clock(thread->tid), &event, &timer))
        return false;
    thread->timer = timer + 1;
    timers++;
    return true;
}

bool thread_start_timer(struct thread *thread, bool is_new)
{
    if (is_new)
        forget_last_thread(thread);
    thread_delete_timer(thread);
    thread->user_ns = 0;
    thread->cpu_ns = is_new ? 0 : clock_ns(cpu_clock(thread->tid));
    thread->traced_ns = 0;
    thread->added_ns = 0;
    thread->last_burst_ns = 0;
    if (!create_timer(thread))
        return false;
    thread_set_timer(thread, 0);
    return true;
}

/* Stacks that a signal of the profiler's must never write to, and a program's own use of
 * sigaltstack. Scenarios that a test attaches to set their stack up before that. */
#include <sys/mman.h>
#include <ucontext.h>

#include "target.h"

#ifdef __aarch64__
enum { TINY = 5120 }; /* the least that the kernel takes */
#else
enum { TINY = 2048 };
#endif
enum { AMPLE = 512 * 1024, PATTERN = 0x5a };
#define DISARMS ((int)(1U << 31))

static char arena[AMPLE];

static void set_stack(void *start, size_t bytes, int flags)
{
    CHECK(sigaltstack(&(stack_t){.ss_sp = start, .ss_size = bytes, .ss_flags = flags}, NULL) == 0);
}

static stack_t current_stack(void)
{
    stack_t stack;
    CHECK(sigaltstack(NULL, &stack) == 0);
    return stack;
}

static void check_untouched(size_t bytes)
{
    for (size_t at = 0; at < bytes; at++)
        CHECK(arena[at] == PATTERN);
}

static void *work_long(void *result)
{
    work_for(LONG_ENOUGH_MS);
    return result;
}

static void tiny_stack(void)
{
    work_long(NULL);
    check_untouched(AMPLE);
    CHECK(current_stack().ss_sp == arena + AMPLE / 2 && current_stack().ss_size == TINY);
}

static void tiny_stack_after_fork(void)
{
    pid_t child = fork();
    if (!child) {
        tiny_stack();
        _exit(0);
    }
    expect_exit(child, 0);
}

static void freed_stack(void)
{
    void *stack = mmap(NULL, AMPLE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    set_stack(stack, AMPLE, 0);
    CHECK(mprotect(stack, AMPLE, PROT_NONE) == 0);
    work_long(NULL);
}

static void *work_with_arena(void *result)
{
    set_stack(arena, AMPLE, 0);
    return work_long(result);
}

static void shared_stack(void)
{
    pthread_t other = start_thread(work_with_arena, NULL);
    work_with_arena(NULL);
    pthread_join(other, NULL);
    check_untouched(AMPLE);
}

static void count_a_while(void)
{
    for (volatile int count = 0; count < 1000000; count++)
        continue;
}

static void run_coroutines_on(char *stack, size_t bytes)
{
    static ucontext_t caller, coroutine;
    set_stack(NULL, 0, SS_DISABLE);
    FOR_CPU_MS (LONG_ENOUGH_MS) {
        getcontext(&coroutine);
        coroutine.uc_stack = (stack_t){.ss_sp = stack, .ss_size = bytes};
        coroutine.uc_link = &caller;
        makecontext(&coroutine, count_a_while, 0);
        CHECK(swapcontext(&caller, &coroutine) == 0);
    }
}

static void small_coroutines(void)
{
    enum { BYTES = 256 };
    run_coroutines_on(arena + AMPLE - BYTES, BYTES);
    check_untouched(AMPLE - BYTES);
}

/* A handler starts without the right to use any key but 0. Without keys, this is a plain stack. */
static void keyed_stack(void)
{
    char *stack = mmap(NULL, AMPLE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    int key = pkey_alloc(0, 0);
    CHECK(key < 0 || pkey_mprotect(stack, AMPLE, PROT_READ | PROT_WRITE, key) == 0);
    run_coroutines_on(stack, AMPLE);
}

static bool is_in_arena(const void *address)
{
    return (uintptr_t)address - (uintptr_t)arena < AMPLE;
}

static volatile int handled;
static volatile bool expects_arena;

static void check_own_place(int signal, siginfo_t *info, void *context)
{
    const ucontext_t *frame = context;
    stack_t stack = current_stack();
    CHECK(info->si_signo == signal && is_in_arena(frame) == expects_arena);
    CHECK(is_in_arena(&stack) == expects_arena);
#ifdef __x86_64__
    CHECK(is_in_arena(frame->uc_mcontext.fpregs) == expects_arena);
#endif
    CHECK(frame->uc_stack.ss_sp == stack.ss_sp && frame->uc_stack.ss_size == stack.ss_size);
    CHECK(stack.ss_flags == (expects_arena ? SS_ONSTACK : stack.ss_size ? 0 : SS_DISABLE));
    if (expects_arena)
        CHECK(sigaltstack(&(stack_t){.ss_flags = SS_DISABLE}, NULL) == -1 && errno == EPERM);
    work();
    handled++;
}

static void reports_its_own(void)
{
    handle(SIGUSR1, check_own_place, SA_ONSTACK);
    handle(SIGUSR2, check_own_place, 0);
    FOR_CPU_MS (LONG_ENOUGH_MS) {
        handled = 0;
        set_stack(arena, AMPLE, 0);
        CHECK(sigaltstack(&(stack_t){.ss_sp = arena, .ss_size = 1}, NULL) == -1 && errno == ENOMEM);
        CHECK(sigaltstack((stack_t *)PAGE, NULL) == -1 && errno == EFAULT);
        CHECK(sigaltstack(NULL, (stack_t *)PAGE) == -1 && errno == EFAULT);
        expects_arena = true;
        raise(SIGUSR1);
        expects_arena = false;
        raise(SIGUSR2);
        stack_t old;
        CHECK(sigaltstack(&(stack_t){.ss_flags = SS_DISABLE}, &old) == 0);
        CHECK(old.ss_sp == arena && old.ss_size == AMPLE && old.ss_flags == 0);
        raise(SIGUSR1);
        CHECK(handled == 3);
    }
}

static void check_disarmed(int signal, siginfo_t *info, void *context)
{
    CHECK(info->si_signo == signal && is_in_arena(context));
    CHECK(current_stack().ss_flags == SS_DISABLE);
    work();
}

static void disarms(void)
{
    handle(SIGUSR1, check_disarmed, SA_ONSTACK);
    set_stack(arena, AMPLE, DISARMS);
    FOR_CPU_MS (LONG_ENOUGH_MS) {
        raise(SIGUSR1);
        CHECK(current_stack().ss_sp == arena && current_stack().ss_flags == DISARMS);
    }
}

static void count_signal(int signal, siginfo_t *info, void *context)
{
    CHECK(info->si_signo == signal && context);
    __atomic_fetch_add(&handled, 1, __ATOMIC_RELAXED);
}

/* The kernel writes all their frames, one above the other, before any handler runs. */
static void many_due_at_once(void)
{
    enum { EACH = 8 };
    sigset_t all, before;
    sigfillset(&all);
    set_stack(NULL, 0, SS_DISABLE);
    for (int signal = SIGRTMIN; signal <= SIGRTMAX; signal++)
        handle(signal, count_signal, SA_ONSTACK | SA_NODEFER);
    FOR_CPU_MS (LONG_ENOUGH_MS) {
        handled = 0;
        sigprocmask(SIG_SETMASK, &all, &before);
        for (int signal = SIGRTMIN; signal <= SIGRTMAX; signal++)
            for (int copy = 0; copy < EACH; copy++)
                raise(signal);
        sigprocmask(SIG_SETMASK, &before, NULL);
        CHECK(handled == EACH * (SIGRTMAX - SIGRTMIN + 1));
        work_for(1);
    }
}

__attribute__((constructor)) static void set_tiny_stack(void)
{
    memset(arena, PATTERN, AMPLE);
    set_stack(arena + AMPLE / 2, TINY, 0);
}

MAIN_WITH(SCENARIO(tiny_stack), SCENARIO(tiny_stack_after_fork), SCENARIO(freed_stack),
          SCENARIO(shared_stack), SCENARIO(small_coroutines), SCENARIO(keyed_stack),
          SCENARIO(reports_its_own), SCENARIO(disarms), SCENARIO(many_due_at_once))

/* Every way of using signals that a profiler's own signal could get in the way of. */
#include <setjmp.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <ucontext.h>

#include "target.h"

static volatile sig_atomic_t received[NSIG];
static sigjmp_buf escape;

static void count(int signal, siginfo_t *info, void *context)
{
    CHECK(info->si_signo == signal && context);
    received[signal]++;
}

static void blocks_all(void)
{
    sigset_t all, now;
    sigfillset(&all);
    sigprocmask(SIG_SETMASK, &all, NULL);
    work_for(LONG_ENOUGH_MS);
    sigprocmask(SIG_SETMASK, NULL, &now);
    CHECK(sigismember(&now, SIGPROF) && sigismember(&now, SIGSEGV));
    CHECK(sigpending(&now) == 0 && sigisemptyset(&now));
}

static bool can_be_handled(int signal)
{
    return signal != SIGKILL && signal != SIGSTOP && (signal <= SIGSYS || signal >= SIGRTMIN);
}

static void uses_all(void)
{
    for (int signal = 1; signal < NSIG; signal++) {
        if (!can_be_handled(signal))
            continue;
        struct sigaction seen;
        handle(signal, count, SA_RESETHAND);
        CHECK(sigaction(signal, NULL, &seen) == 0 && seen.sa_sigaction == count);
        work_for(signal % 4 ? 0 : 1);
        CHECK(received[signal] == 0 && raise(signal) == 0 && received[signal] == 1);
        CHECK(sigaction(signal, NULL, &seen) == 0 && seen.sa_handler == SIG_DFL);
    }
}

static void count_plainly(int signal)
{
    received[signal]++;
}

static void own_profiler(void)
{
    struct sigaction seen;
    CHECK(signal(SIGPROF, count_plainly) == SIG_DFL);
    CHECK(sigaction(SIGPROF, NULL, &seen) == 0 && !(seen.sa_flags & (SA_SIGINFO | SA_ONSTACK)));
    CHECK(setitimer(ITIMER_PROF, &(struct itimerval){{0, 1000}, {0, 1000}}, NULL) == 0);
    while (received[SIGPROF] < 15)
        work();
    CHECK(signal(SIGPROF, SIG_IGN) == count_plainly);
}

static void *work_a_while(void *unused)
{
    work_for(LONG_ENOUGH_MS);
    return unused;
}

/* glibc changes the ids of all threads with the same signal that the agent uses. */
static void changes_ids(void)
{
    pthread_t other = start_thread(work_a_while, NULL);
    while (pthread_tryjoin_np(other, NULL) != 0) {
        work_for(1);
        CHECK(setgid(getgid()) == 0);
    }
}

static void waits_for_any(void)
{
    sigset_t all;
    siginfo_t info;
    sigfillset(&all);
    sigprocmask(SIG_SETMASK, &all, NULL);
    FOR_CPU_MS (LONG_ENOUGH_MS) {
        work();
        CHECK(sigtimedwait(&all, &info, &(struct timespec){0}) == -1 && errno == EAGAIN);
        CHECK(raise(SIGUSR1) == 0 && sigwaitinfo(&all, &info) == SIGUSR1);
    }
}

static void work_in_handler(int signal, siginfo_t *info, void *context)
{
    count(signal, info, context);
    for (int i = 0; i < 20; i++)
        work();
}

/* It holds one signal frame and a little more, above a page that faults. */
static void small_alternate_stack(void)
{
    size_t bytes = (getauxval(AT_MINSIGSTKSZ) ?: 4096) + 1024;
    char *guard =
        mmap(NULL, PAGE + bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    stack_t wanted = {.ss_sp = guard + PAGE, .ss_size = bytes}, seen;
    CHECK(sigaltstack(NULL, &seen) == 0 && seen.ss_flags == SS_DISABLE);
    CHECK(mprotect(guard, PAGE, PROT_NONE) == 0 && sigaltstack(&wanted, NULL) == 0);
    handle(SIGUSR1, work_in_handler, SA_ONSTACK);
    FOR_CPU_MS (2 * LONG_ENOUGH_MS) {
        for (int i = 0; i < 20; i++)
            work();
        raise(SIGUSR1);
    }
    CHECK(sigaltstack(NULL, &seen) == 0 && seen.ss_sp == wanted.ss_sp && seen.ss_size == bytes);
    CHECK(sigaltstack(&(stack_t){.ss_flags = SS_DISABLE}, NULL) == 0);
    work_for(LONG_ENOUGH_MS);
}

static void use_ample_signal_stack(void)
{
    static char stack[1 << 17];
    CHECK(sigaltstack(&(stack_t){.ss_sp = stack, .ss_size = sizeof stack}, NULL) == 0);
}

/* The timer's frames must go below this one's. */
static void nested_on_alternate_stack(void)
{
    use_ample_signal_stack();
    handle(SIGUSR1, work_in_handler, SA_ONSTACK);
    handle(SIGALRM, count, SA_ONSTACK);
    ualarm(200, 200);
    FOR_CPU_MS (2 * LONG_ENOUGH_MS) {
        for (int i = 0; i < 40; i++)
            work();
        raise(SIGUSR1);
    }
    ualarm(0, 0);
}

static void jump_out(int signal, siginfo_t *info, void *context)
{
    count(signal, info, context);
    siglongjmp(escape, 1);
}

static void jumps_out(void)
{
    handle(SIGALRM, jump_out, 0);
    FOR_CPU_MS (LONG_ENOUGH_MS)
        if (!sigsetjmp(escape, 1))
            for (ualarm(900, 0);;)
                work();
}

/* WebAssembly runtimes leave their handlers this way, without restoring the mask. */
static void jumps_out_keeping_mask(void)
{
    uint64_t mask;
    use_ample_signal_stack();
    handle(SIGUSR1, jump_out, SA_ONSTACK | SA_NODEFER);
    if (!sigsetjmp(escape, 0))
        raise(SIGUSR1);
    CHECK(syscall(SYS_rt_sigprocmask, SIG_BLOCK, NULL, &mask, sizeof mask) == 0 && mask == 0);
    changes_ids();
}

extern const char faulting_load[], after_load[];

#ifdef __aarch64__
static void emulate_load(int signal, siginfo_t *info, void *context)
{
    mcontext_t *saved = &((ucontext_t *)context)->uc_mcontext;
    CHECK(signal == SIGSEGV && info->si_addr == (void *)24);
    CHECK(saved->pc == (uintptr_t)faulting_load && saved->regs[0] == 24);
    saved->regs[0] = saved->regs[1] + 1;
    saved->pc = (uintptr_t)after_load;
}

__attribute__((noinline, noclone)) static long load_from_nowhere(long hint)
{
    register long x0 __asm__("x0") = 24, x1 __asm__("x1") = hint;
    __asm__ volatile(".globl faulting_load, after_load; faulting_load: ldr x0, [x0]; after_load:"
                     : "+r"(x0)
                     : "r"(x1));
    return x0;
}
#else
static void emulate_load(int signal, siginfo_t *info, void *context)
{
    greg_t *registers = ((ucontext_t *)context)->uc_mcontext.gregs;
    CHECK(signal == SIGSEGV && info->si_addr == (void *)24);
    CHECK(registers[REG_RIP] == (greg_t)faulting_load && registers[REG_RDI] == 24);
    registers[REG_RAX] = registers[REG_RCX] + 1;
    registers[REG_RIP] = (greg_t)after_load;
}

__attribute__((noinline, noclone)) static long load_from_nowhere(long hint)
{
    long value;
    __asm__ volatile("faulting_load: mov (%%rdi), %0; after_load:"
                     : "=a"(value)
                     : "D"(24L), "c"(hint));
    return value;
}
#endif

static void edits_context(void)
{
    long hint = 0;
    handle(SIGSEGV, emulate_load, 0);
    FOR_CPU_MS (LONG_ENOUGH_MS) {
        work();
        hint++;
        CHECK(load_from_nowhere(hint) == hint + 1);
    }
}

static void nest(int signal, siginfo_t *info, void *context)
{
    count(signal, info, context);
    work();
    if (received[signal] % 8)
        raise(signal);
}

static void nested_handlers(void)
{
    handle(SIGUSR1, nest, SA_NODEFER);
    FOR_CPU_MS (LONG_ENOUGH_MS) {
        work();
        CHECK(raise(SIGUSR1) == 0 && received[SIGUSR1] % 8 == 0);
    }
}

static int wake_up[2];

static void wake(int signal, siginfo_t *info, void *context)
{
    count(signal, info, context);
    CHECK(write(wake_up[1], "", 1) == 1);
}

static void restarts_calls(void)
{
    char byte;
    CHECK(pipe(wake_up) == 0);
    handle(SIGALRM, wake, SA_RESTART);
    FOR_CPU_MS (LONG_ENOUGH_MS) {
        work_for(1);
        ualarm(300, 0);
        CHECK(read(wake_up[0], &byte, 1) == 1);
    }
}

static void dies_of_its_fault(void)
{
    pid_t child = fork();
    if (child == 0) {
        prctl(PR_SET_DUMPABLE, 0);
        work_for(LONG_ENOUGH_MS);
        _exit((int)load_from_nowhere(0));
    }
    int status;
    work_for(LONG_ENOUGH_MS);
    CHECK(waitpid(child, &status, 0) == child && WIFSIGNALED(status) &&
          WTERMSIG(status) == SIGSEGV);
}

MAIN_WITH(SCENARIO(blocks_all), SCENARIO(uses_all), SCENARIO(own_profiler), SCENARIO(changes_ids),
          SCENARIO(waits_for_any), SCENARIO(small_alternate_stack), SCENARIO(jumps_out),
          SCENARIO(jumps_out_keeping_mask), SCENARIO(nested_on_alternate_stack),
          SCENARIO(edits_context), SCENARIO(nested_handlers), SCENARIO(restarts_calls),
          SCENARIO(dies_of_its_fault))

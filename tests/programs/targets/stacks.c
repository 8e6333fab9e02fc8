/* Stacks that are switched, small, used below the stack pointer, or overflowed. */
#include <alloca.h>
#include <limits.h>
#include <setjmp.h>
#include <sys/mman.h>
#include <ucontext.h>

#include "target.h"

/* What docs/attach.md asks a stack to have left. */
enum { SPARE_BYTES = 6 * 1024 };

static ucontext_t outer, inner;
static volatile long turns;

static char *guarded_stack(size_t bytes)
{
    char *guard =
        mmap(NULL, PAGE + bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    CHECK(guard != MAP_FAILED && mprotect(guard, PAGE, PROT_NONE) == 0);
    return guard + PAGE;
}

static void coroutine(void)
{
    for (long own = 1;; own++) {
        work();
        turns = own;
        swapcontext(&inner, &outer);
    }
}

static void swaps_contexts(void)
{
    const size_t bytes = SPARE_BYTES;
    getcontext(&inner);
    inner.uc_stack = (stack_t){.ss_sp = guarded_stack(bytes), .ss_size = bytes};
    makecontext(&inner, coroutine, 0);
    long expected = 0;
    FOR_CPU_MS (LONG_ENOUGH_MS) {
        CHECK(swapcontext(&outer, &inner) == 0);
        CHECK(turns == ++expected);
    }
}

static void *work_near_the_end(void *unused)
{
    pthread_attr_t attributes;
    void *end;
    size_t bytes;
    CHECK(pthread_getattr_np(pthread_self(), &attributes) == 0);
    CHECK(pthread_attr_getstack(&attributes, &end, &bytes) == 0);
    volatile char *filler = alloca((size_t)((char *)&bytes - (char *)end) - SPARE_BYTES);
    filler[0] = 1;
    work_for(LONG_ENOUGH_MS);
    CHECK(filler[0] == 1);
    return unused;
}

static void minimal_thread(void)
{
    pthread_attr_t attributes;
    pthread_t thread;
    pthread_attr_init(&attributes);
    CHECK(pthread_attr_setstacksize(&attributes, PTHREAD_STACK_MIN) == 0);
    CHECK(pthread_create(&thread, &attributes, work_near_the_end, NULL) == 0);
    pthread_join(thread, NULL);
}

/* Fills the red zone, spins through an indirect jump and a system call, and sums it. */
long sum_of_red_zone(void);
#ifdef __aarch64__
/* There is none here, but Go keeps a few words there, even across a call that has a hook. */
__asm__(".text\nsum_of_red_zone:\n"
        "   mov x9, #-8\n"
        "1: str x9, [sp, x9, lsl 3]; adds x9, x9, #1; b.ne 1b\n"
        "   mov x10, #20000; adr x11, 3f\n"
        "2: br x11\n"
        "3: ldur x0, [sp, #-8]; subs x10, x10, #1; b.ne 2b\n"
        "   mov x0, #0; mov x1, #0; mov x8, #226; svc #0\n" /* mprotect */
        "   mov x9, #-8; mov x0, #100\n"
        "4: ldr x1, [sp, x9, lsl 3]; sub x0, x0, x1; adds x9, x9, #1; b.ne 4b\n"
        "   ret");
#else
__asm__(".text\nsum_of_red_zone:\n"
        "   mov $-16, %rcx\n"
        "1: mov %rcx, (%rsp, %rcx, 8); inc %rcx; jnz 1b\n"
        "   mov $20000, %edx; lea 3f(%rip), %rsi\n"
        "2: jmp *%rsi\n"
        "3: cmp -8(%rsp), %rax; dec %edx; jnz 2b\n"
        "   mov $39, %eax; syscall\n"
        "   mov $-16, %rcx; xor %eax, %eax\n"
        "4: sub (%rsp, %rcx, 8), %rax; inc %rcx; jnz 4b\n"
        "   ret");
#endif

static void red_zone(void)
{
    FOR_CPU_MS (LONG_ENOUGH_MS)
        CHECK(sum_of_red_zone() == 16 * 17 / 2);
}

static sigjmp_buf recovered;

static void recover(int signal, siginfo_t *info, void *context)
{
    (void)info, (void)context;
    siglongjmp(recovered, signal);
}

static long recurse(long depth)
{
    volatile char frame[40] = {1};
    return turns < 0 ? depth : recurse(depth + 1) + frame[0];
}

static void *overflow_repeatedly(void *unused)
{
    enum { BYTES = 64 * 1024 };
    CHECK(sigaltstack(&(stack_t){.ss_sp = guarded_stack(BYTES), .ss_size = BYTES}, NULL) == 0);
    handle(SIGSEGV, recover, SA_ONSTACK);
    FOR_CPU_MS (LONG_ENOUGH_MS)
        if (!sigsetjmp(recovered, 1))
            CHECK(recurse(0) < 0);
    return unused;
}

static void overflow(void)
{
    pthread_attr_t attributes;
    pthread_t thread;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, 256 * 1024);
    CHECK(pthread_create(&thread, &attributes, overflow_repeatedly, NULL) == 0);
    pthread_join(thread, NULL);
}

MAIN_WITH(SCENARIO(swaps_contexts), SCENARIO(minimal_thread), SCENARIO(red_zone),
          SCENARIO(overflow))

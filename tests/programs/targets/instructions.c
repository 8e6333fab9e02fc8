/* Instructions that depend on other threads or on the kernel. The differential test has the rest.
 */
#include <fenv.h>
#include <sched.h>
#include <stdatomic.h>
#include <sys/rseq.h>
#include <sys/time.h>

#include "target.h"

enum { BATCH = 2000 };

static atomic_long added, swapped, expected;

static void *contend(void *unused)
{
    FOR_CPU_MS (LONG_ENOUGH_MS) {
        for (int i = 0; i < BATCH; i++) {
            added++;
            for (long seen = swapped; !atomic_compare_exchange_weak(&swapped, &seen, seen + 1);)
                continue;
        }
        expected += BATCH;
    }
    return unused;
}

static void locked(void)
{
    pthread_t other = start_thread(contend, NULL);
    contend(NULL);
    pthread_join(other, NULL);
    CHECK(added == expected && swapped == expected);
}

static void vdso(void)
{
    double last = 0;
    FOR_CPU_MS (LONG_ENOUGH_MS)
        for (int i = 0; i < BATCH; i++) {
            struct timeval day;
            double now = clock_ms(CLOCK_MONOTONIC);
            CHECK(now >= last && gettimeofday(&day, NULL) == 0 && sched_getcpu() >= 0);
            last = now;
        }
}

static void floating_point_state(void)
{
    volatile double one = 1, three = 3;
    volatile long double wide = 1;
    CHECK(fesetround(FE_UPWARD) == 0);
    double third = one / three;
    feenableexcept(FE_DIVBYZERO | FE_INVALID | FE_OVERFLOW);
    FOR_CPU_MS (LONG_ENOUGH_MS) {
        feclearexcept(FE_ALL_EXCEPT);
        errno = EDOM;
        work();
        CHECK(errno == EDOM && !fetestexcept(FE_ALL_EXCEPT));
        CHECK(one / three == third && wide / three * three > 1);
    }
}

static long per_processor;

/* A slow increment that is atomic only because preemption aborts it. */
static bool increment_in_sequence(void)
{
    struct rseq *area = (struct rseq *)((char *)__builtin_thread_pointer() + __rseq_offset);
#ifdef __aarch64__
    __asm__ goto(".pushsection .data.rel.ro, \"aw\"; .balign 32\n"
                 "9: .long 0, 0; .quad 1f, 2f - 1f, 4f; .popsection\n"
                 "   adrp x9, 9b; add x9, x9, :lo12:9b; str x9, %[current]\n"
                 "1: ldr x9, %[counter]; mov x10, #200\n"
                 "3: subs x10, x10, #1; b.ne 3b\n"
                 "   add x9, x9, #1; str x9, %[counter]\n"
                 "2: b 5f\n"
                 "   .inst 0xd428bc00\n"
                 "4: b %l[aborted]\n"
                 "5:"
                 :
                 : [current] "Q"(area->rseq_cs), [counter] "Q"(per_processor)
                 : "x9", "x10", "memory", "cc"
                 : aborted);
#else
    __asm__ goto(
        ".pushsection .data.rel.ro, \"aw\"; .balign 32\n"
        "9: .long 0, 0; .quad 1f, 2f - 1f, 4f; .popsection\n"
        "   lea 9b(%%rip), %%rax; mov %%rax, %[current]\n"
        "1: mov %[counter], %%rax; mov $200, %%ecx\n"
        "3: dec %%ecx; jnz 3b\n"
        "   inc %%rax; mov %%rax, %[counter]\n"
        "2: jmp 5f\n"
        "   .byte 0x0f, 0xb9, 0x3d; .long %c[signature]\n"
        "4: jmp %l[aborted]\n"
        "5:"
        :
        : [current] "m"(area->rseq_cs), [counter] "m"(per_processor), [signature] "i"(RSEQ_SIG)
        : "rax", "rcx", "memory", "cc"
        : aborted);
#endif
    return true;
aborted:
    return false;
}

static atomic_bool finished;

static void *increment_until_finished(void *pause)
{
    while (!finished) {
        long done = 0;
        for (int i = 0; i < (pause ? 1 : BATCH); i++)
            done += increment_in_sequence();
        expected += done;
        for (int i = 0; !pause && i < 50; i++)
            work();
        if (pause)
            usleep(200);
    }
    return NULL;
}

static void stay_on_one_processor(void)
{
    cpu_set_t one;
    CPU_ZERO(&one);
    CPU_SET(sched_getcpu(), &one);
    CHECK(sched_setaffinity(0, sizeof one, &one) == 0);
}

static void restartable_sequences(void)
{
    if (!__rseq_size) {
        work_for(LONG_ENOUGH_MS);
        return;
    }
    stay_on_one_processor();
    pthread_t busy = start_thread(increment_until_finished, NULL);
    pthread_t waking = start_thread(increment_until_finished, &finished);
    for (double start = clock_ms(CLOCK_PROCESS_CPUTIME_ID);
         clock_ms(CLOCK_PROCESS_CPUTIME_ID) < start + 2 * LONG_ENOUGH_MS;)
        usleep(5000);
    finished = true;
    pthread_join(busy, NULL);
    pthread_join(waking, NULL);
    CHECK(per_processor == expected);
}

/* For attaching to: two threads, neither of which ever blocks, until input ends. */
static void sequences_until_input_ends(void)
{
    stay_on_one_processor();
    pthread_t other = start_thread(increment_until_finished, NULL);
    announce("ready");
    while (!input_has_ended())
        for (int i = 0; i < BATCH; i++)
            expected += increment_in_sequence();
    finished = true;
    pthread_join(other, NULL);
    CHECK(!__rseq_size || per_processor == expected);
}

MAIN_WITH(SCENARIO(locked), SCENARIO(vdso), SCENARIO(floating_point_state),
          SCENARIO(restartable_sequences), SCENARIO(sequences_until_input_ends))

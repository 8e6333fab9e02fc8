/* What random code does not reach in the arm64 engine. Usage: engine SCENARIO */
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#include "tests/programs/targets/target.h"

#define RETURN 0xd65f03c0
#define NOP 0xd503201f

typedef long function(void);

enum { MARKED_PAGES = 0x10000000 }; /* where a test can find accesses in a trace */

static timer_t timer;
static volatile long signals;

static void on_timer(int signal, siginfo_t *info, void *context)
{
    (void)signal, (void)info, (void)context;
    struct itimerspec plan = {.it_value.tv_nsec = 1 + ++signals * 7919 % 20011};
    CHECK(timer_settime(timer, 0, &plan, NULL) == 0);
}

/* From now on signals come at all sorts of moments. */
static void start_signals(void)
{
    handle(SIGALRM, on_timer, SA_RESTART);
    CHECK(timer_create(CLOCK_MONOTONIC, NULL, &timer) == 0);
    raise(SIGALRM);
}

static char *map_marked(size_t bytes)
{
    void *memory = mmap((void *)MARKED_PAGES, bytes, PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0);
    CHECK(memory == (void *)MARKED_PAGES);
    return memory;
}

static uint32_t move_to_x0(unsigned value)
{
    return 0xd2800000 | value << 5;
}

static uint32_t *map_code(size_t bytes, int protection)
{
    uint32_t *code = mmap(NULL, bytes, PROT_READ | PROT_WRITE | PROT_EXEC | protection,
                          MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    CHECK(code != MAP_FAILED);
    return code;
}

static void put(uint32_t *at, uint32_t word)
{
    *at = word;
    __builtin___clear_cache((char *)at, (char *)(at + 1));
}

/* Each word of a function longer than a block changes in turn. */
static void rewritten(void)
{
    enum { WORDS = 41, ADD_TO_X0 = (int)0x91000000 };
    uint32_t *code = map_code(PAGE, 0);
    put(code, move_to_x0(0));
    for (int at = 1; at < WORDS; at++)
        put(code + at, NOP);
    put(code + WORDS, RETURN);
    unsigned amounts[WORDS] = {0}, sum = 0, round = 0;
    FOR_CPU_MS (LONG_ENOUGH_MS)
        for (int at = 1; at < WORDS; at++) {
            sum -= amounts[at];
            sum += amounts[at] = ++round % 4096;
            put(code + at, ADD_TO_X0 | amounts[at] << 10);
            CHECK(((function *)code)() == sum && ((function *)code)() == sum);
        }
}

/* Targets whose low bits are the same share a place in the lookup table. */
static void colliding(void)
{
    enum { APART = (128 << 10) / 4, FUNCTIONS = 5 };
    uint32_t *code = map_code(sizeof *code * APART * FUNCTIONS, 0);
    for (size_t at = 0; at < FUNCTIONS; at++) {
        put(code + at * APART, move_to_x0(at));
        put(code + at * APART + 1, RETURN);
    }
    start_signals();
    for (size_t at = 0; signals < 500; at++)
        CHECK(((function *)(code + at % FUNCTIONS * APART))() == (long)(at % FUNCTIONS));
}

/* Bursts begin and end in the middle of guarded code, where no indirect branch may land. */
static void guarded(void)
{
    const uint32_t words[] = {0xd503245f /* bti c */,
                              move_to_x0(5000),
                              NOP,
                              0xd1000400 /* sub x0, x0, 1 */,
                              0xb5ffffc0 /* cbnz, to the nop */,
                              RETURN};
    uint32_t *code = map_code(PAGE, getauxval(AT_HWCAP2) & HWCAP2_BTI ? PROT_BTI : 0);
    for (size_t at = 0; at < COUNT(words); at++)
        put(code + at, words[at]);
    FOR_CPU_MS (LONG_ENOUGH_MS)
        CHECK(((function *)code)() == 0);
}

/* Makes a system call with a known value in every register that the engine might touch. */
static long call_with_marked_registers(long number, long a, const void *b, long c)
{
    long sum, mark = (long)&sum;
    register long x0 __asm__("x0") = a, x2 __asm__("x2") = c, x8 __asm__("x8") = number;
    register const void *x1 __asm__("x1") = b;
    __asm__ volatile(".irp n, 3, 4, 15, 16, 17, 18, 30\n add x\\n, %[mark], \\n\n .endr\n"
                     "fmov d31, %[mark]\n"
                     "cmp x0, x0\n"
                     "svc 0\n"
                     "fmov %[sum], d31\n"
                     "csel %[sum], %[sum], xzr, eq\n"
                     ".irp n, 3, 4, 15, 16, 17, 18, 30\n"
                     "add %[sum], x\\n, %[sum], lsl 1\n"
                     ".endr"
                     : "+r"(x0), "+r"(x1), "+r"(x2), "+r"(x8), [sum] "=&r"(sum)
                     : [mark] "r"(mark)
                     : "x3", "x4", "x15", "x16", "x17", "x18", "x30", "v31", "cc", "memory");
    CHECK(x1 == b && x2 == c && x8 == number);
    CHECK(sum == 255 * mark + 3 * 64 + 4 * 32 + 15 * 16 + 16 * 8 + 17 * 4 + 18 * 2 + 30);
    return x0;
}

/* It prints how often it touched the marked page, which shows a burst that a gate has lost. */
static void interrupted_calls(void)
{
    const volatile char *marked = map_marked(PAGE);
    long rounds = 0;
    for (start_signals(); signals < 3000; rounds++)
        CHECK(call_with_marked_registers(SYS_close, -1, NULL, *marked) == -EBADF);
    printf("%ld\n", rounds);
}

static int pipes[2];
static volatile bool others_may_run;

static void *sleep_in_burst(void *unused)
{
    char byte;
    sigset_t before, after;
    sigemptyset(&before);
    sigaddset(&before, SIGUSR1);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    work_for(12);
    others_may_run = true;
    CHECK(call_with_marked_registers(SYS_read, pipes[0], &byte, 1) == 1);
    pthread_sigmask(SIG_SETMASK, NULL, &after);
    CHECK(sigismember(&after, SIGUSR1) && !sigismember(&after, SIGUSR2));
    work_for(4);
    return unused;
}

/* More threads sleep than there are slots, so some wake to find that theirs has been taken. */
static void sleepers(void)
{
    pthread_t threads[14];
    CHECK(pipe(pipes) == 0);
    for (size_t at = 0; at < COUNT(threads); at++) {
        others_may_run = false;
        threads[at] = start_thread(sleep_in_burst, NULL);
        while (!others_may_run)
            usleep(4000);
    }
    CHECK(write(pipes[1], threads, COUNT(threads)) == COUNT(threads));
    for (size_t at = 0; at < COUNT(threads); at++)
        pthread_join(threads[at], NULL);
}

static void children(void)
{
    FOR_CPU_MS (15) {
        work_for(4);
        long child = call_with_marked_registers(SYS_clone, SIGCHLD, NULL, 0);
        if (!child)
            _exit(7);
        expect_exit((pid_t)child, 7);
    }
}

/* Whether the upper end of a vector lasts through some work. */
static bool keeps_long_vector(void)
{
    long last;
    __asm__ volatile(".arch_extension sve\n"
                     "index z9.d, 1, 1\n"
                     "ptrue p7.d\n"
                     "mov %0, 20000\n"
                     "1: ldr xzr, [sp]\n"
                     "subs %0, %0, 1\n"
                     "b.ne 1b\n"
                     "lastb %0, p7, z9.d"
                     : "=r"(last)
                     :
                     : "v9", "cc");
    return last == (prctl(PR_SVE_GET_VL) & PR_SVE_VL_LEN_MASK) / 8;
}

static void vector_lengths(void)
{
    const int lengths[] = {16, 64, 256, 32};
    for (size_t at = 0; at < COUNT(lengths); at++) {
        bool has_sve = prctl(PR_SVE_SET_VL, lengths[at]) > 0;
        FOR_CPU_MS (30)
            CHECK(!has_sve || keeps_long_vector());
    }
}

/* cpyp, cpym and cpye, or setp, setm and sete, in the registers that the engine borrows. */
static void move_or_set(void *to, const void *from, size_t bytes)
{
    register void *x15 __asm__("x15") = to;
    register const void *x17 __asm__("x17") = from;
    register size_t x18 __asm__("x18") = bytes;
    __asm__ volatile("cbz x17, 1f\n"
                     ".inst 0x1d11064f, 0x1d51064f, 0x1d91064f\n"
                     "b 2f\n"
                     "1: .inst 0x19d1064f, 0x19d1464f, 0x19d1864f\n"
                     "2:"
                     : "+r"(x15), "+r"(x17), "+r"(x18)
                     :
                     : "cc", "memory");
}

/* In the marked pages it only clears the first half and copies that to the second, and prints how
 * often. Elsewhere it checks moves that overlap. */
static void strings(void)
{
    enum { HALF = 256 << 10, WORDS = 8192, SHIFT = 700, ROUNDS = 20 };
    static uint64_t words[WORDS + SHIFT];
    char *marked = map_marked(2 * (size_t)HALF);
    start_signals();
    for (size_t round = 0; round < ROUNDS; round++) {
        move_or_set(marked, NULL, HALF);
        move_or_set(marked + HALF, marked, HALF);
        for (size_t at = 0; at < WORDS; at += 100)
            words[at] = at + round;
        move_or_set(words + SHIFT, words, WORDS * sizeof *words);
        move_or_set(words, NULL, SHIFT * sizeof *words);
        CHECK(!words[100] && words[SHIFT] == round);
        move_or_set(words, words + SHIFT, WORDS * sizeof *words);
        for (size_t at = 0; at < WORDS; at += 100)
            CHECK(words[at] == at + round);
        CHECK(madvise(marked, 2 * (size_t)HALF, MADV_DONTNEED) == 0); /* faults interrupt too */
    }
    printf("%d\n", ROUNDS);
}

#define LOOP(code) __asm__ volatile("mov x0, 0x18000;" code : : : "x0", "x1", "x30", "cc", "memory")

/* Each is too long for counting code to run without entering the engine. */
static void loops(void)
{
    LOOP("1: ldr x1, [sp]; subs x0, x0, 1; b.ne 1b");
    LOOP("1: subs x0, x0, 1; b.eq 2f; ldr x1, [sp]; b 1b; 2:");
    LOOP("1: ldr x1, [sp]; sub x0, x0, 1; cbz x0, 2f; adr x1, 1b; br x1; 2:");
    LOOP("1: ldr x1, [sp]; sub x0, x0, 1; cbz x0, 2f; bl 1b; 2:");
    LOOP("1: ldr x1, [sp]; b 2f; 2: sub x0, x0, 1; .rept 40; nop; .endr; cbnz x0, 1b");
}

enum { LINE = 64, LINES = 4096 };
static volatile char lines[LINES][LINE] __attribute__((aligned(LINE)));

/* Each of these two makes one access at each step. */
static void sweep(void)
{
    for (int pass = 0; pass < 200; pass++)
        for (int at = 0; at < LINES; at++)
            (void)lines[at][0];
}

static void walk(void)
{
    uint64_t random = 1;
    for (int step = 0; step < 200 * LINES; step++) {
        random = random * 6364136223846793005U + 1442695040888963407U;
        (void)lines[(random >> 33) % LINES][0];
    }
}

MAIN_WITH(SCENARIO(rewritten), SCENARIO(colliding), SCENARIO(guarded), SCENARIO(sleepers),
          SCENARIO(children), SCENARIO(interrupted_calls), SCENARIO(strings), SCENARIO(loops),
          SCENARIO(vector_lengths), SCENARIO(sweep), SCENARIO(walk))

/* What only an arm64 agent could get wrong. Each scenario ends with 77 if the machine lacks what it
 * needs. */
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/syscall.h>

#include "tests/programs/targets/target.h"

enum { UNSUPPORTED = 77 };

#define OTHER_REGISTERS "6,7,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30"

/* Makes a call as syscall() does, with x2 to x5 zero and each other register holding its number.
 * It traps if one has changed, or the flags. Hooks go only as far as there are unwind tables. */
long checked_call(long number, long first, long second);
__asm__(".text; checked_call: sub sp, sp, #112\n"
        ".irp n, 18,19,20,21,22,23,24,25,26,27,28,29,30; str x\\n, [sp, #8 * (\\n - 18)]; .endr\n"
        "mov x8, x0; mov x0, x1; mov x1, x2; mov x2, #0xa0000000; msr nzcv, x2\n"
        ".irp n, 2,3,4,5; mov x\\n, #0; .endr\n"
        ".irp n, " OTHER_REGISTERS "; mov x\\n, #\\n; .endr\n"
        "svc #0\n"
        "b.pl 1f; b.cc 1f; b.eq 1f; b.vs 1f\n"
        ".irp n, 2,3,4,5; cbnz x\\n, 1f; .endr\n"
        ".irp n, " OTHER_REGISTERS "; cmp x\\n, #\\n; b.ne 1f; .endr\n"
        ".irp n, 18,19,20,21,22,23,24,25,26,27,28,29,30; ldr x\\n, [sp, #8 * (\\n - 18)]; .endr\n"
        "add sp, sp, #112; ret; 1: brk #1\n"
        ".cfi_startproc; nop; .cfi_endproc");

static void hooks_keep_registers(void)
{
    FOR_CPU_MS (LONG_ENOUGH_MS) {
        CHECK(checked_call(SYS_getpid, 0, 0) == getpid());
        CHECK(checked_call(SYS_mprotect, 1, 0) == -EINVAL);
        CHECK(checked_call(SYS_prctl, -1, 0) == -EINVAL);
        pid_t child = (pid_t)checked_call(SYS_clone, SIGCHLD, 0);
        if (!child)
            _exit(3);
        expect_exit(child, 3);
        work_for(10);
    }
}

/* mov x8, #222; svc #0; ret, as a compiler at run time might keep it. */
static const uint32_t template[] = {0xd2801bc8, 0xd4000001, 0xd65f03c0};

static void constants_stay(void)
{
    work_for(LONG_ENOUGH_MS);
    CHECK(((const volatile uint32_t *)template)[1] >> 24 == 0xd4);
}

static volatile uint32_t is_finished;

static void finish(int signal, siginfo_t *info, void *context)
{
    (void)signal, (void)info, (void)context;
    is_finished = 1;
}

/* Makes no call until the flag is set, and aborts if a vector or a predicate changes meanwhile. */
void hold_vectors(volatile uint32_t *flag);
__asm__(".text; .arch_extension sve; hold_vectors:\n"
        "ptrue p0.b; ptrue p15.s; index z0.b, #1, #1; index z31.b, #1, #1; cntw x2\n"
        "1: index z1.b, #1, #1\n"
        "cmpne p1.b, p0/z, z0.b, z1.b; b.any 2f; cmpne p1.b, p0/z, z31.b, z1.b; b.any 2f\n"
        "cntp x1, p0, p15.b; cmp x1, x2; b.ne 2f\n"
        "ldr w1, [x0]; cbz w1, 1b; ret; 2: bl abort");

static void vectors_until_signalled(void)
{
    if (!(getauxval(AT_HWCAP) & HWCAP_SVE))
        exit(UNSUPPORTED);
    handle(SIGUSR1, finish, 0);
    announce("ready");
    hold_vectors(&is_finished);
}

/* The tag changes with each pass, and the line does not. */
static void tagged_sweep(void)
{
    enum { BYTES = 256 << 10, LINE = 64, PASSES = 200 };
    char *block = malloc(BYTES); /* tagged */
    for (uint64_t pass = 0; pass < PASSES; pass++)
        for (size_t at = 0; at < BYTES; at += LINE)
            *(volatile char *)((uintptr_t)(block + at) | pass << 56) = 1;
    free(block);
}

MAIN_WITH(SCENARIO(hooks_keep_registers), SCENARIO(constants_stay),
          SCENARIO(vectors_until_signalled), SCENARIO(tagged_sweep))

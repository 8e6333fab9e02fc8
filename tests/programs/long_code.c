/* Runs through 96 KiB of code again and again, and touches almost no data. The code has every way
 * to leave a block. With 0 turns it runs until its input ends. */
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>

long total;
void long_code(void);

/* 1,536 pieces of 64 bytes. Each runs 13 instructions, and the last of those reaches into the
 * next line. */
__asm__(".text; .p2align 6; .type long_code, @function; long_code:\n"
        ".skip 2, 0x90\n"
        ".rept 1536\n"
        "0: incq total(%rip); xor %ecx, %ecx; jnz 0b; jz 1f; ud2\n"
        "1: call 2f; lea 3f(%rip), %rax; push %rax; call *(%rsp); pop %rax; jmp 4f\n"
        "2: ret\n"
        "3: ret\n"
        ".org 0b + 54, 0xcc\n"
        "4: movabs $1 << 40, %rax\n"
        ".endr\n"
        "ret; .size long_code, . - long_code");

int main(int argc, char **argv)
{
    long turns = argc > 1 ? strtol(argv[1], NULL, 10) : 0;
    for (long turn = 0; turn < turns; turn++)
        long_code();
    while (!turns && !poll(&(struct pollfd){.events = POLLIN}, 1, 0))
        for (int turn = 0; turn < 100; turn++)
            long_code();
    puts(!turns || total == turns * 1536 ? "ok" : "wrong");
}

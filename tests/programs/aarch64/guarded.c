/* A program without a C library, so that all of it is built for BTI. It makes a call that gets a
 * hook, and then branches into the middle of a function beside it, which must be fatal. */
#include "sampler/aarch64/system_call.h"

void _start(void);

__attribute__((noinline)) static void leave(void)
{
    system_call(SYS_exit_group, 0, 0, 0, 0, 0, 0);
}

void _start(void)
{
    system_call(SYS_mprotect, 0, 0, 0, 0, 0, 0);
    __asm__ volatile("adr x0, 1f; br x0; 1: nop" : : : "x0");
    leave();
}

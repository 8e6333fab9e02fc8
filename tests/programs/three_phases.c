/* Cycles three times through three kernels, and prints the time of day at the end of each.
 * Usage: three_phases [MILLISECONDS of CPU time per phase] */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#include "cpu_time.h"

enum { LINE = 64, SMALL = 96 << 10, MEDIUM = 1536 << 10, LARGE = 6 << 20 };

static volatile char data[LARGE];

__attribute__((noinline)) static void read_small(void)
{
    for (int pass = 0; pass < 1000; pass++)
        for (size_t at = 0; at < SMALL; at += LINE)
            (void)data[at];
}

__attribute__((noinline)) static void pick_medium(void)
{
    static uint64_t seed = 1;
    uint64_t state = seed;
    for (int pick = 0; pick < 500000; pick++) {
        state = state * 6364136223846793005u + 1;
        (void)data[(state >> 33) % (MEDIUM / LINE) * LINE];
    }
    seed = state;
}

__attribute__((noinline)) static void write_large(void)
{
    for (size_t at = 0; at < LARGE; at += LINE / 4)
        data[at] = 1;
}

int main(int argc, char **argv)
{
    void (*const kernels[])(void) = {read_small, pick_medium, write_large};
    double length_ms = argc > 1 ? strtod(argv[1], NULL) : 300;
    write_large(); /* or the first reads would all be of the kernel's one page of zeros */
    for (int phase = 0; phase < 9; phase++) {
        FOR_AT_LEAST_MS (length_ms)
            kernels[phase % 3]();
        printf("%.3f\n", clock_ms(CLOCK_REALTIME) / 1e3);
    }
    return 0;
}

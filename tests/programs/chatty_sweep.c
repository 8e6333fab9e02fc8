/* Sweeps 4 MiB until SIGTERM, or for a number of CPU seconds, and uses all its standard streams. */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

#include "cpu_time.h"

static volatile sig_atomic_t stopped;
static volatile char data[4 << 20];

static void stop(int signal)
{
    stopped = signal;
}

__attribute__((noinline)) static void sweep_data(void)
{
    for (int round = 0; round < 20; round++)
        for (size_t at = 0; at < sizeof data; at += 64)
            data[at]++;
}

int main(int argc, char **argv)
{
    double seconds = argc > 1 ? strtod(argv[1], NULL) : 120;
    signal(SIGTERM, stop);
    signal(SIGINT, stop);
    printf("input %s\n", getchar() == EOF ? "is empty" : "has data");
    fflush(stdout);
    fputs("sweeping \033[1mnow\033[m\n", stderr);
    for (struct cpu_time began = cpu_time_now(); !stopped && !has_run_for(1e3 * seconds, began);)
        sweep_data();
    printf("stopped by %d\n", stopped);
    return 7;
}

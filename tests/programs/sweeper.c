/* Sweeps an array for a given CPU time, so that it gets as many bursts on any machine.
 * Usage: sweeper KIB MILLISECONDS [crash|wait|tell|no-perf]
 * It then crashes, waits for a signal or tells its CPU seconds, if asked. With no-perf it runs the
 * rest of its command line where perf_event_open is denied, and sweeps nothing. */
#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <signal.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "cpu_time.h"

static int run_without_perf(char **command)
{
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_perf_event_open, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EPERM),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    struct sock_fprog filter = {sizeof rules / sizeof *rules, rules};
    if (!prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) &&
        !prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter))
        execvp(command[0], command);
    return 1;
}

int main(int argc, char **argv)
{
    const char *then = argc > 3 ? argv[3] : "";
    if (!strcmp(then, "no-perf"))
        return run_without_perf(argv + 4);
    size_t bytes = strtoul(argv[1], NULL, 10) * 1024;
    double milliseconds = strtod(argv[2], NULL);
    volatile char *data = memset(malloc(bytes), 1, bytes);
    FOR_AT_LEAST_MS (milliseconds)
        for (int pass = 0; pass < 64; pass++)
            for (size_t at = 0; at < bytes; at += 64)
                (void)data[at];
    free((void *)data);
    puts("swept");
    fflush(stdout);
    if (!strcmp(then, "crash"))
        raise(SIGSEGV);
    if (!strcmp(then, "wait"))
        pause();
    if (!strcmp(then, "tell"))
        printf("%f\n", cpu_time_now().exact_ms / 1e3);
    return 0;
}

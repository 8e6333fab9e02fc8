/* Shared by the programs that check, from inside, that being profiled does them no harm. Each
 * prints "ok" last, or names the check that failed. */
#ifndef TESTS_PROGRAMS_TARGETS_TARGET_H
#define TESTS_PROGRAMS_TARGETS_TARGET_H

#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define CHECK(condition) ((condition) ? (void)0 : failed(__FILE__, __LINE__, #condition))
#define COUNT(array) (sizeof(array) / sizeof *(array))

/* Repeats a statement for some CPU time: bursts start on that clock, and a test then costs the
 * same however slowly it is traced. */
#define FOR_CPU_MS(ms) for (double until = cpu_ms() + (ms); cpu_ms() < until;)

enum { LONG_ENOUGH_MS = 60 };
#ifdef __aarch64__
#define PAGE ((size_t)getpagesize())
#else
enum { PAGE = 4096 };
#endif

__attribute__((noreturn)) static inline void failed(const char *file, int line, const char *what)
{
    fprintf(stderr, "%s:%d: %s is false (errno %d)\n", file, line, what, errno);
    _exit(1);
}

static inline double clock_ms(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (double)now.tv_sec * 1e3 + (double)now.tv_nsec / 1e6;
}

/* The calling thread's user time, which moves a tick at a time. */
static inline double cpu_ms(void)
{
    enum { THREAD_USER_CLOCK = -3 };
    return clock_ms(THREAD_USER_CLOCK);
}

/* Some microseconds of loads and stores with a known result. It leaves errno alone. */
static inline void work(void)
{
    enum { CELLS = 64, PASSES = 200 };
    volatile unsigned cells[CELLS] = {0};
    for (int pass = 0; pass < PASSES; pass++)
        for (unsigned i = 0; i < CELLS; i++)
            cells[i] += i;
    for (unsigned i = 0; i < CELLS; i++)
        CHECK(cells[i] == i * PASSES);
}

static inline void work_for(double ms)
{
    FOR_CPU_MS (ms)
        work();
}

static inline void expect_exit(pid_t child, int code)
{
    int status;
    CHECK(child > 0 && waitpid(child, &status, 0) == child);
    CHECK(WIFEXITED(status) && WEXITSTATUS(status) == code);
}

static inline pthread_t start_thread(void *(*body)(void *), void *argument)
{
    pthread_t thread;
    CHECK(pthread_create(&thread, NULL, body, argument) == 0);
    return thread;
}

static inline void handle(int signal, void (*handler)(int, siginfo_t *, void *), int flags)
{
    struct sigaction action;
    memset(&action, 0, sizeof action);
    action.sa_sigaction = handler;
    action.sa_flags = SA_SIGINFO | flags;
    CHECK(sigaction(signal, &action, NULL) == 0);
}

static inline void announce(const char *line)
{
    puts(line);
    fflush(stdout);
}

/* With TARGET_WAITS set, lets a test attach before the program goes on. */
static inline void await_profiler(void)
{
    char go;
    if (!getenv("TARGET_WAITS"))
        return;
    unsetenv("TARGET_WAITS");
    announce("ready");
    CHECK(read(STDIN_FILENO, &go, 1) == 1);
}

static inline bool input_has_ended(void)
{
    struct pollfd input = {STDIN_FILENO, POLLIN, 0};
    return poll(&input, 1, 0) != 0;
}

struct scenario {
    const char *name;
    void (*run)(void);
};

static inline int run_scenario(const char *name, const struct scenario *scenarios, size_t count)
{
    await_profiler();
    for (size_t i = 0; name && i < count; i++)
        if (!strcmp(name, scenarios[i].name)) {
            scenarios[i].run();
            announce("ok");
            return 0;
        }
    return 2;
}

#define SCENARIO(name) \
    {                  \
#name, name    \
    }
#define MAIN_WITH(...)                                                   \
    int main(int argc, char **argv)                                      \
    {                                                                    \
        static const struct scenario all[] = {__VA_ARGS__};              \
        return run_scenario(argc > 1 ? argv[1] : NULL, all, COUNT(all)); \
    }

#endif

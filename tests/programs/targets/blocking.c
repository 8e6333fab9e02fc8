/* Blocking calls give no EINTR, last as long as asked, and move all their data.
 *
 *     blocking all          short calls of every kind, between stretches of work
 *     blocking KIND MS      says "ready", makes one call, and prints how long it took
 */
#include <linux/futex.h>
#include <poll.h>
#include <sys/epoll.h>
#include <sys/sem.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/uio.h>

#include "target.h"

enum { TRANSFER_BYTES = 1 << 20 };

static unsigned char data[TRANSFER_BYTES];

/* The kernel preserves the argument registers, and inlined calls rely on it. */
#ifdef __aarch64__
__attribute__((noinline)) static long call(long number, long a, long b, long c, long d)
{
    register long x0 __asm__("x0") = a, x1 __asm__("x1") = b, x2 __asm__("x2") = c;
    register long x3 __asm__("x3") = d, x4 __asm__("x4") = 0, x5 __asm__("x5") = 0;
    register long x8 __asm__("x8") = number, x17 __asm__("x17") = ~a;
    __asm__ volatile("svc #0"
                     : "+r"(x0), "+r"(x1), "+r"(x2), "+r"(x3), "+r"(x4), "+r"(x5), "+r"(x8),
                       "+r"(x17)
                     :
                     : "memory");
    long result = x0;
    CHECK(x1 == b && x2 == c && x3 == d && x4 == 0 && x5 == 0 && x17 == ~a &&
          (x8 == number || x8 == SYS_restart_syscall));
    return result;
}
#define SYS_epoll_wait SYS_epoll_pwait
#else
static long call(long number, long a, long b, long c, long d)
{
    register long r10 __asm__("r10") = d, r8 __asm__("r8") = 0, r9 __asm__("r9") = 0;
    long rdi = a, rsi = b, rdx = c;
    __asm__ volatile("syscall"
                     : "+a"(number), "+D"(rdi), "+S"(rsi), "+d"(rdx), "+r"(r10), "+r"(r8), "+r"(r9)
                     :
                     : "rcx", "r11", "memory");
    CHECK(rdi == a && rsi == b && rdx == c && r10 == d && r8 == 0 && r9 == 0);
    return number;
}
#endif

static struct timespec span(int ms)
{
    return (struct timespec){ms / 1000, ms % 1000 * 1000000L};
}

static void in_nanosleep(int ms)
{
    struct timespec timeout = span(ms);
    CHECK(nanosleep(&timeout, NULL) == 0);
}

static void in_poll(int ms)
{
    CHECK(poll(NULL, 0, ms) == 0);
}

static void in_select(int ms)
{
    CHECK(select(0, NULL, NULL, NULL, &(struct timeval){ms / 1000, ms % 1000 * 1000L}) == 0);
}

static void in_ppoll(int ms)
{
    sigset_t during, before, after;
    struct timespec timeout = span(ms);
    sigemptyset(&during);
    sigaddset(&during, SIGUSR1);
    sigprocmask(SIG_BLOCK, &during, &before);
    CHECK(ppoll(NULL, 0, &timeout, &before) == 0);
    sigprocmask(SIG_SETMASK, &before, &after);
    CHECK(sigismember(&after, SIGUSR1) && !sigismember(&after, SIGUSR2));
}

static void in_futex(int ms)
{
    int word = 0;
    struct timespec timeout = span(ms);
    CHECK(call(SYS_futex, (long)&word, FUTEX_WAIT_PRIVATE, 0, (long)&timeout) == -ETIMEDOUT);
}

static void in_epoll(int ms)
{
    struct epoll_event event;
    int epoll = epoll_create1(0);
    CHECK(call(SYS_epoll_wait, epoll, (long)&event, 1, ms) == 0);
    close(epoll);
}

static void in_sigtimedwait(int ms)
{
    uint64_t set = 1 << (SIGUSR2 - 1);
    struct timespec timeout = span(ms);
    CHECK(call(SYS_rt_sigtimedwait, (long)&set, 0, (long)&timeout, sizeof set) == -EAGAIN);
    CHECK(timeout.tv_sec == span(ms).tv_sec && timeout.tv_nsec == span(ms).tv_nsec);
}

static void in_semaphore(int ms)
{
    int set = semget(IPC_PRIVATE, 1, 0600);
    struct timespec timeout = span(ms);
    long result = call(SYS_semtimedop, set, (long)&(struct sembuf){0, -1, 0}, 1, (long)&timeout);
    semctl(set, 0, IPC_RMID);
    CHECK(result == -EAGAIN);
}

static void in_socket(int ms)
{
    int ends[2];
    /* Socket timeouts count whole ticks, and so may end one early. */
    struct timeval timeout = {(ms + 10) / 1000, (ms + 10) % 1000 * 1000L};
    CHECK(socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0);
    CHECK(setsockopt(ends[0], SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout) == 0);
    CHECK(call(SYS_recvfrom, ends[0], (long)data, 1, 0) == -EAGAIN);
    close(ends[0]);
    close(ends[1]);
}

/* These four use standard input, a socket whose other end the test holds. */
static void in_write(int ms)
{
    (void)ms;
    CHECK(call(SYS_write, STDIN_FILENO, (long)data, sizeof data, 0) == sizeof data);
}

static struct iovec pieces[] = {
    {data, 10}, {data + 10, 600000}, {data + 600010, sizeof data - 600010}};

static void in_writev(int ms)
{
    (void)ms;
    CHECK(call(SYS_writev, STDIN_FILENO, (long)pieces, COUNT(pieces), 0) == sizeof data);
}

static void in_sendmsg(int ms)
{
    (void)ms;
    struct msghdr message = {.msg_iov = pieces, .msg_iovlen = COUNT(pieces)};
    CHECK(call(SYS_sendmsg, STDIN_FILENO, (long)&message, 0, 0) == sizeof data);
}

static void in_waitall(int ms)
{
    (void)ms;
    char text[8];
    CHECK(call(SYS_recvfrom, STDIN_FILENO, (long)text, sizeof text, MSG_WAITALL) == sizeof text);
    CHECK(!memcmp(text, "halfhalf", sizeof text));
}

static void note_signal(int signal, siginfo_t *info, void *context)
{
    (void)signal, (void)info, (void)context;
}

/* The program's own signal must still interrupt it. */
static void in_interrupted(int ms)
{
    struct epoll_event event;
    handle(SIGUSR1, note_signal, SA_RESTART);
    CHECK(call(SYS_epoll_wait, epoll_create1(0), (long)&event, 1, ms) == -EINTR);
}

static const struct {
    const char *name;
    void (*block)(int ms);
    bool timed;
} kinds[] = {
    {"nanosleep", in_nanosleep, true},
    {"poll", in_poll, true},
    {"select", in_select, true},
    {"ppoll", in_ppoll, true},
    {"futex", in_futex, true},
    {"epoll", in_epoll, true},
    {"sigtimedwait", in_sigtimedwait, true},
    {"semaphore", in_semaphore, true},
    {"socket", in_socket, true},
    {"write", in_write, false},
    {"writev", in_writev, false},
    {"sendmsg", in_sendmsg, false},
    {"waitall", in_waitall, false},
    {"interrupted", in_interrupted, false},
};

static double block(size_t kind, int ms)
{
    double start = clock_ms(CLOCK_MONOTONIC);
    kinds[kind].block(ms);
    double elapsed = clock_ms(CLOCK_MONOTONIC) - start;
    CHECK(!kinds[kind].timed || elapsed >= ms);
    return elapsed;
}

int main(int argc, char **argv)
{
    await_profiler();
    for (size_t i = 0; i < sizeof data; i++)
        data[i] = (unsigned char)(i % 251);
    for (size_t kind = 0; kind < COUNT(kinds); kind++) {
        if (argc == 3 && !strcmp(argv[1], kinds[kind].name)) {
            announce("ready");
            printf("%.1f\n", block(kind, (int)strtol(argv[2], NULL, 10)));
        }
        for (int round = 0; argc == 2 && kinds[kind].timed && round < 3; round++) {
            work_for(1);
            block(kind, 1);
        }
    }
    announce("ok");
}

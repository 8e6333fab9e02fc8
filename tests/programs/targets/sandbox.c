/* Programs that give things up after they start. Also, to start a command inside a filter:
 *
 *     sandbox deny|kill SYSCALL_NUMBER COMMAND...
 */
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sched.h>
#include <stddef.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>

#include "target.h"

enum { NOBODY = 65534 };

#define LOAD_NUMBER BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr))
#define ON(number, action) \
    BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, number, 0, 1), BPF_STMT(BPF_RET | BPF_K, action)

static void install(struct sock_filter *filter, unsigned short length)
{
    CHECK(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0);
    CHECK(syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_TSYNC,
                  &(struct sock_fprog){length, filter}) == 0);
}

static void *work_briefly(void *unused)
{
    work_for(20);
    return unused;
}

static void carry_on(void)
{
    pthread_join(start_thread(work_briefly, NULL), NULL);
    pid_t child = fork();
    if (child == 0)
        _exit(work_briefly(NULL) != NULL);
    expect_exit(child, 0);
    work_for(20);
}

/* Only root can do the first two. */
static void changes_root(void)
{
    work_for(LONG_ENOUGH_MS);
    CHECK(getuid() != 0 || chroot(".") == 0);
    CHECK(chdir("/") == 0);
    carry_on();
}

static void drops_privileges(void)
{
    work_for(LONG_ENOUGH_MS);
    CHECK(getuid() != 0 || (setgid(NOBODY) == 0 && setuid(NOBODY) == 0));
    CHECK(prctl(PR_SET_DUMPABLE, 0) == 0);
    carry_on();
}

/* EINVAL would mean that there is a second thread. */
static void unshares(void)
{
    work_for(LONG_ENOUGH_MS);
    CHECK(unshare(CLONE_NEWUSER | CLONE_NEWNS) == 0 || errno != EINVAL);
    carry_on();
}

static void lowers_limits(void)
{
    work_for(LONG_ENOUGH_MS);
    CHECK(setrlimit(RLIMIT_SIGPENDING, &(struct rlimit){0, 0}) == 0);
    CHECK(setrlimit(RLIMIT_FSIZE, &(struct rlimit){0, 0}) == 0);
    carry_on();
}

static void work_without_calls(void)
{
    for (int i = 0; i < 5000; i++)
        work();
}

static void finish_barely(void)
{
    work_without_calls();
    CHECK(write(STDOUT_FILENO, "ok\n", 3) == 3);
    syscall(SYS_exit, 0);
}

static void strict_seccomp(void)
{
    work_for(LONG_ENOUGH_MS);
    /* Inside a container's filter, strict mode is not to be had. */
    CHECK(prctl(PR_SET_SECCOMP, SECCOMP_MODE_STRICT) == 0 || errno == EINVAL);
    finish_barely();
}

/* Only x86-64 lets a program do this. Its allocations still pass through the agent's hooks. */
static void forbids_the_cycle_counter(void)
{
    work_for(LONG_ENOUGH_MS);
    CHECK(prctl(PR_SET_TSC, PR_TSC_SIGSEGV) == 0 || errno == EINVAL);
    for (size_t i = 0; i < 100000; i++) {
        void *volatile block = malloc(i % 1000 ? 64 : 100000);
        free(realloc(block, 128));
    }
    finish_barely();
}

static void *work_for_ever(void *unused)
{
    for (;;)
        work();
    return unused;
}

static void killing_filter(void)
{
    struct sock_filter filter[] = {LOAD_NUMBER, ON(SYS_write, SECCOMP_RET_ALLOW),
                                   ON(SYS_exit_group, SECCOMP_RET_ALLOW),
                                   BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS)};
    start_thread(work_for_ever, NULL);
    work_for(LONG_ENOUGH_MS);
    install(filter, COUNT(filter));
    work_without_calls();
    _exit(write(STDOUT_FILENO, "ok\n", 3) != 3);
}

int main(int argc, char **argv)
{
    static const struct scenario all[] = {SCENARIO(forbids_the_cycle_counter),
                                          SCENARIO(changes_root),
                                          SCENARIO(drops_privileges),
                                          SCENARIO(unshares),
                                          SCENARIO(lowers_limits),
                                          SCENARIO(strict_seccomp),
                                          SCENARIO(killing_filter)};
    if (argc < 4)
        return run_scenario(argv[1], all, COUNT(all));
    uint32_t action =
        strcmp(argv[1], "kill") ? SECCOMP_RET_ERRNO | EPERM : SECCOMP_RET_KILL_PROCESS;
    struct sock_filter filter[] = {LOAD_NUMBER, ON((uint32_t)strtol(argv[2], NULL, 10), action),
                                   BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)};
    install(filter, COUNT(filter));
    execvp(argv[3], argv + 3);
    return 127;
}

/* Forks, daemons, spawns and execs. */
#include <sched.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/syscall.h>

#include "target.h"

static char self[] = "/proc/self/exe";

static void large_fork(void)
{
    enum { HEAP_BYTES = 64 << 20 };
    char *heap = mmap(NULL, HEAP_BYTES, PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);
    CHECK(heap != MAP_FAILED);
    for (char round = 1; round <= 6; round++) {
        work_for(10);
        heap[HEAP_BYTES - 1] = round;
        pid_t child = fork();
        if (child == 0)
            _exit(heap[HEAP_BYTES - 1]);
        expect_exit(child, round);
    }
}

static void no_stray_child(void)
{
    work_for(LONG_ENOUGH_MS);
    CHECK(waitpid(-1, NULL, WNOHANG | __WALL) == -1 && errno == ECHILD);
}

/* Only the grandchild works. */
static void daemon_forks_twice(void)
{
    int done[2];
    char byte;
    CHECK(pipe(done) == 0);
    pid_t child = fork();
    if (child == 0) {
        CHECK(setsid() > 0);
        if (fork() == 0) {
            CHECK(chdir("/") == 0);
            work_for(2 * LONG_ENOUGH_MS);
            CHECK(write(done[1], "", 1) == 1);
        }
        exit(0);
    }
    close(done[1]);
    expect_exit(child, 0);
    CHECK(read(done[0], &byte, 1) == 1);
    CHECK(read(done[0], &byte, 1) == 0);
}

static int cloned(void *shared)
{
    work();
    *(int *)shared = 1;
    return 6;
}

static void spawn_every_way(void)
{
    char *arguments[] = {"sh", "-c", "exit 4", NULL};
    pid_t child = vfork(); /* NOLINT(clang-analyzer-security.insecureAPI.vfork) */
    if (child == 0) {
        execv("/bin/sh", arguments);
        _exit(1);
    }
    expect_exit(child, 4);
    CHECK(posix_spawnp(&child, "sh", NULL, NULL, arguments, environ) == 0);
    expect_exit(child, 4);
    CHECK(posix_spawn(&child, "/missing", NULL, NULL, arguments, environ) == ENOENT);
    CHECK(system("exit 3") == 3 << 8);
#ifdef SYS_fork
    child = (pid_t)syscall(SYS_fork);
#else
    child = (pid_t)syscall(SYS_clone, SIGCHLD, 0, 0, 0, 0);
#endif
    if (child == 0) {
        work_for(5);
        _exit(5);
    }
    expect_exit(child, 5);
    static char stack[1 << 16];
    int shared = 0;
    expect_exit(clone(cloned, stack + sizeof stack, CLONE_VM | SIGCHLD, &shared), 6);
    CHECK(shared == 1);
}

static void spawn(void)
{
    for (int round = 0; round < 3; round++) {
        work_for(20);
        spawn_every_way();
    }
    CHECK(wait(NULL) == -1 && errno == ECHILD);
}

static void *fork_and_wait(void *unused)
{
    for (int round = 0; round < 4; round++) {
        work_for(6);
        pid_t child = fork();
        if (child == 0) {
            work_for(6);
            _exit(7);
        }
        expect_exit(child, 7);
    }
    return unused;
}

static void fork_from_threads(void)
{
    pthread_t other = start_thread(fork_and_wait, NULL);
    fork_and_wait(NULL);
    pthread_join(other, NULL);
}

static void set_raw_mask(uint64_t mask)
{
    CHECK(syscall(SYS_rt_sigprocmask, SIG_SETMASK, &mask, NULL, sizeof mask) == 0);
}

/* A signal left pending by the old image would kill the new one here. */
static void after_exec(void)
{
    set_raw_mask(0);
    work_for(LONG_ENOUGH_MS / 2.0);
}

static void exec_with_signals_blocked(void)
{
    work_for(LONG_ENOUGH_MS);
    set_raw_mask(UINT64_MAX);
    work_for(LONG_ENOUGH_MS / 2.0);
    execve(self, (char *[]){self, "after_exec", NULL}, (char *[]){NULL});
    CHECK(!"exec failed");
}

static void exec_with_empty_environment(void)
{
    FOR_CPU_MS (LONG_ENOUGH_MS) {
        work_for(5);
        CHECK(execl("/missing", "missing", NULL) == -1 && errno == ENOENT);
    }
    clearenv();
    execl(self, self, "after_exec", NULL);
    CHECK(!"exec failed");
}

static void *exec_after_work(void *unused)
{
    work_for(LONG_ENOUGH_MS);
    execl(self, self, "after_exec", NULL);
    CHECK(!"exec failed");
    return unused;
}

static void exec_from_thread(void)
{
    start_thread(exec_after_work, NULL);
    for (;;)
        work();
}

static void *outlive_main(void *main_thread)
{
    pthread_join(*(pthread_t *)main_thread, NULL);
    work_for(LONG_ENOUGH_MS);
    announce("ok");
    return NULL;
}

static void main_thread_exits(void)
{
    static pthread_t main_thread;
    main_thread = pthread_self();
    start_thread(outlive_main, &main_thread);
    work_for(20);
    pthread_exit(NULL);
}

MAIN_WITH(SCENARIO(large_fork), SCENARIO(no_stray_child), SCENARIO(daemon_forks_twice),
          SCENARIO(spawn), SCENARIO(fork_from_threads), SCENARIO(after_exec),
          SCENARIO(exec_with_signals_blocked), SCENARIO(exec_with_empty_environment),
          SCENARIO(exec_from_thread), SCENARIO(main_thread_exits))

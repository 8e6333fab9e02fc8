/* Closes every descriptor and reuses the numbers. Nobody else may write to them or close them. */
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>

#include "target.h"

enum { FIRST = 3, LIMIT = 1024 };

static void *work_briefly(void *unused)
{
    work_for(20);
    return unused;
}

static void use_the_agent(void)
{
    work_for(LONG_ENOUGH_MS);
    pthread_join(start_thread(work_briefly, NULL), NULL);
    pid_t child = fork();
    if (child == 0)
        _exit(work_briefly(NULL) != NULL);
    expect_exit(child, 0);
}

/* This also leaves the agent no descriptor to open. */
static void reuse_all(void)
{
    work_for(20);
    CHECK(setrlimit(RLIMIT_NOFILE, &(struct rlimit){LIMIT, LIMIT}) == 0);
    closefrom(FIRST);
    CHECK(memfd_create("own", 0) == FIRST);
    for (int fd = FIRST + 1; fd < LIMIT; fd++)
        CHECK(dup(FIRST) == fd);
    use_the_agent();
    struct stat file;
    for (int fd = FIRST; fd < LIMIT; fd++)
        CHECK(fstat(fd, &file) == 0 && file.st_size == 0 && fcntl(fd, F_GETFD) == 0);
}

static void lowest_is_free(void)
{
    closefrom(FIRST);
    FOR_CPU_MS (LONG_ENOUGH_MS) {
        work();
        CHECK(open("/dev/null", O_RDONLY) == FIRST && close(FIRST) == 0);
    }
}

MAIN_WITH(SCENARIO(reuse_all), SCENARIO(lowest_is_free))

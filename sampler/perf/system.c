#include "sampler/perf/system.h"

#include <fcntl.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

static int linux_open(struct perf_system *system, struct perf_event_attr *attr, pid_t thread,
                      int leader)
{
    (void)system;
    return (int)syscall(SYS_perf_event_open, attr, thread, -1, leader, PERF_FLAG_FD_CLOEXEC);
}

static int linux_control(struct perf_system *system, int fd, unsigned long request,
                         uintptr_t argument)
{
    (void)system;
    return ioctl(fd, request, argument);
}

static ssize_t linux_read(struct perf_system *system, int fd, void *buffer, size_t bytes)
{
    (void)system;
    return read(fd, buffer, bytes);
}

static void *linux_map(struct perf_system *system, int fd, size_t bytes, size_t offset)
{
    (void)system;
    /* Writable, or the kernel would overwrite what has not been read. */
    void *start = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, fd, (off_t)offset);
    return start == MAP_FAILED ? NULL : start;
}

static void linux_unmap(struct perf_system *system, void *start, size_t bytes)
{
    (void)system;
    munmap(start, bytes);
}

static void linux_close(struct perf_system *system, int fd)
{
    (void)system;
    close(fd);
}

static int linux_setting(struct perf_system *system, const char *path, char *text, size_t capacity)
{
    (void)system;
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return -1;
    ssize_t length = read(fd, text, capacity - 1);
    close(fd);
    if (length < 0)
        return -1;
    text[length] = '\0';
    text[strcspn(text, "\n")] = '\0';
    return 0;
}

static uint64_t linux_clock_ns(struct perf_system *system, clockid_t clock)
{
    (void)system;
    struct timespec now;
    clock_gettime(clock, &now);
    return (uint64_t)now.tv_sec * 1000000000 + now.tv_nsec;
}

static int linux_move_to_cpu(struct perf_system *system, int cpu)
{
    (void)system;
    cpu_set_t sets[8192 / CPU_SETSIZE] = {0};
    CPU_SET_S(cpu, sizeof sets, sets);
    return sched_setaffinity(0, sizeof sets, sets);
}

struct perf_system *perf_linux(void)
{
    static struct perf_system system = {linux_open,    linux_control,  linux_read,
                                        linux_map,     linux_unmap,    linux_close,
                                        linux_setting, linux_clock_ns, linux_move_to_cpu};
    return &system;
}

void perf_raise_descriptor_limit(void)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0)
        setrlimit(RLIMIT_NOFILE, &(struct rlimit){limit.rlim_max, limit.rlim_max});
}

bool perf_pmu_text(struct perf_system *system, const char *pmu, const char *file, char *text,
                   size_t capacity)
{
    char path[128];
    snprintf(path, sizeof path, "/sys/bus/event_source/devices/%s/%s", pmu, file);
    return system->setting(system, path, text, capacity) == 0;
}

long perf_pmu_number(struct perf_system *system, const char *pmu, const char *file)
{
    char text[32];
    return perf_pmu_text(system, pmu, file, text, sizeof text) ? strtol(text, NULL, 0) : -1;
}

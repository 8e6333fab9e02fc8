/* Every call that the hardware sources make to the kernel's perf interface. Tests put a simulated
 * machine behind it. Failures return -1 or NULL and set errno. */
#ifndef SAMPLER_PERF_SYSTEM_H
#define SAMPLER_PERF_SYSTEM_H

#include <linux/perf_event.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>
#include <time.h>

struct perf_system {
    /* On any CPU; `thread` 0 is the caller, and `leader` -1 starts a group. */
    int (*open)(struct perf_system *system, struct perf_event_attr *attr, pid_t thread, int leader);
    int (*control)(struct perf_system *system, int fd, unsigned long request, uintptr_t argument);
    ssize_t (*read)(struct perf_system *system, int fd, void *buffer, size_t bytes);
    void *(*map)(struct perf_system *system, int fd, size_t bytes, size_t offset);
    void (*unmap)(struct perf_system *system, void *start, size_t bytes);
    void (*close)(struct perf_system *system, int fd);
    /* The first line of a file in /sys or /proc. */
    int (*setting)(struct perf_system *system, const char *path, char *text, size_t capacity);
    uint64_t (*clock_ns)(struct perf_system *system, clockid_t clock);
    int (*move_to_cpu)(struct perf_system *system, int cpu); /* the calling thread */
};

struct perf_system *perf_linux(void);

/* Each thread that is followed takes several descriptors. */
void perf_raise_descriptor_limit(void);

/* A file of one PMU in sysfs, such as "cpu/type". The second gives -1 if it is missing. */
bool perf_pmu_text(struct perf_system *system, const char *pmu, const char *file, char *text,
                   size_t capacity);
long perf_pmu_number(struct perf_system *system, const char *pmu, const char *file);

#endif

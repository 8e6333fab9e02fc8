/* A source for a real kernel without a PMU. Page faults stand in for accesses: the kernel counts
 * them, samples them with their addresses, and lets watchpoints join their group. */
#ifndef TESTS_HARDWARE_FAULTS_H
#define TESTS_HARDWARE_FAULTS_H

#include <sys/mman.h>
#include <unistd.h>

#include "sampler/perf/plan.h"

static inline struct perf_plan fault_plan(void)
{
    struct perf_plan plan = perf_base_plan(perf_linux());
    plan.counting =
        (struct perf_counting){1, 1, {{{PERF_TYPE_SOFTWARE, PERF_COUNT_SW_PAGE_FAULTS, 0}}}};
    plan.first_period = plan.least_period = 200;
    return plan;
}

/* Drops the page before each access, so that each faults exactly once. */
static inline void walk_with_faults(const volatile uint64_t *data, size_t lines, size_t words)
{
    uintptr_t page_bytes = sysconf(_SC_PAGESIZE);
    for (size_t line = 0; line < lines; line++) {
        for (size_t word = 0; word < words; word++) {
            const volatile uint64_t *at = data + line * PERF_LINE_BYTES / 8 + word;
            madvise((void *)((uintptr_t)at & -page_bytes), page_bytes, MADV_DONTNEED);
            (void)*at;
        }
    }
}

#endif

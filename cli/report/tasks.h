/* A report divided among the threads or processes of the run. */
#ifndef CLI_REPORT_TASKS_H
#define CLI_REPORT_TASKS_H

#include "cli/report/report.h"

struct task {
    const struct mrc_process *process; /* NULL: several, or unknown */
    uint32_t thread;                   /* 0: several, or not grouped by */
    double accesses, cpu_s, samples;
    struct mrc_curve curve;
    struct mrc_point point; /* at the report's size for blame */
    double misses, share;
};

struct task_table {
    size_t count;
    struct task *tasks; /* most misses first */
};

/* By thread or by process, as the report's options say. -1 when memory runs out. */
int task_table_build(struct task_table *table, const struct report *report);
void task_table_free(struct task_table *table);

#endif

#include "cli/report/tasks.h"

#include <stdlib.h>

#include "analysis/profile/sum.h"

struct task_key {
    mrc_id process;
    uint32_t thread;
};

struct task_sum {
    struct task_key key;
    struct mrc_sum sum;
};

static int sum_by_task(struct mrc_table *sums, const struct report *report)
{
    const struct mrc_profile *profile = report->profile;
    for (size_t at = 0; at < profile->segment_count; at++) {
        const struct mrc_segment *segment = &profile->segments[at];
        if (!mrc_selected(&report->selection, segment) || !(segment->accesses > 0))
            continue;
        struct task_key key = {segment->process,
                               report->options.by == BY_THREAD ? segment->thread : 0};
        struct task_sum *entry = mrc_table_get(sums, &key);
        if (!entry)
            return -1;
        struct mrc_segment needed = {
            .accesses = segment->accesses, .cpu_s = segment->cpu_s, .samples = segment->samples};
        needed.curves[0] = segment->curves[report->model];
        mrc_sum_add(&entry->sum, &needed);
    }
    return 0;
}

static int finish_task(struct task *task, struct task_sum *entry, const struct report *report)
{
    struct mrc_segment total;
    if (mrc_sum_finish(&entry->sum, &total))
        return -1;
    mrc_summary_settle(&total);
    *task = (struct task){
        .process = entry->key.process ? &report->profile->processes[entry->key.process - 1] : NULL,
        .thread = entry->key.thread,
        .accesses = total.accesses,
        .cpu_s = total.cpu_s,
        .samples = total.samples,
        .curve = total.curves[0],
        .point = mrc_curve_point_at(&total.curves[0], report->blame_lines),
    };
    task->misses = task->point.ratio * task->accesses;
    total.curves[0] = (struct mrc_curve){0};
    mrc_segment_free(&total);
    return 0;
}

static int by_misses(const void *a, const void *b)
{
    const struct task *first = a, *second = b;
    if (first->misses != second->misses)
        return first->misses < second->misses ? 1 : -1;
    return (first->accesses < second->accesses) - (first->accesses > second->accesses);
}

int task_table_build(struct task_table *table, const struct report *report)
{
    struct mrc_table sums = {.key_bytes = sizeof(struct task_key),
                             .entry_bytes = sizeof(struct task_sum)};
    int status = sum_by_task(&sums, report);
    *table = (struct task_table){.tasks = calloc(sums.count + 1, sizeof *table->tasks)};
    double misses = 0;
    for (size_t at = 0; at < sums.count; at++) {
        struct task task = {0};
        status |= finish_task(&task, (struct task_sum *)sums.entries + at, report);
        misses += task.misses;
        if (table->tasks)
            table->tasks[table->count++] = task;
        else
            mrc_curve_free(&task.curve);
    }
    mrc_table_free(&sums);
    if (status || !table->tasks) {
        task_table_free(table);
        return -1;
    }
    for (size_t at = 0; at < table->count && misses > 0; at++)
        table->tasks[at].share = table->tasks[at].misses / misses;
    qsort(table->tasks, table->count, sizeof *table->tasks, by_misses);
    return 0;
}

void task_table_free(struct task_table *table)
{
    for (size_t at = 0; at < table->count; at++)
        mrc_curve_free(&table->tasks[at].curve);
    free(table->tasks);
    *table = (struct task_table){0};
}

/* A report divided among the threads or processes of the run. */
#include <stdlib.h>
#include <string.h>

#include "analysis/profile/sum.h"
#include "analysis/report/rows.h"

struct task_key {
    mrc_id process;
    uint32_t thread;
};

struct task_sum {
    struct task_key key;
    struct mrc_sum sum;
};

static int sum_by_task(struct mrc_table *sums, const struct mrc_report *report,
                       const struct mrc_rows_options *options)
{
    const struct mrc_run *run = report->run;
    struct mrc_selection selection = mrc_report_selection(report, options->phase);
    for (size_t at = 0; at < run->profile->segment_count; at++) {
        const struct mrc_segment *segment = &run->profile->segments[at];
        if (!mrc_selected(&selection, segment) || !(segment->accesses > 0))
            continue;
        struct task_key key = {segment->process,
                               options->by == MRC_BY_THREAD ? segment->thread : 0};
        struct task_sum *entry = mrc_table_get(sums, &key);
        if (!entry)
            return -1;
        struct mrc_segment needed = {
            .accesses = segment->accesses, .cpu_s = segment->cpu_s, .samples = segment->samples};
        needed.curves[report->model] = segment->curves[report->model];
        mrc_sum_add(&entry->sum, &needed);
    }
    return 0;
}

static int finish_task(struct mrc_row *row, struct task_sum *task, const struct mrc_report *report,
                       uint64_t cache_bytes)
{
    const struct mrc_profile *profile = report->run->profile;
    const struct mrc_process *process =
        task->key.process ? &profile->processes[task->key.process - 1] : NULL;
    struct mrc_segment total;
    if (mrc_sum_finish(&task->sum, &total))
        return -1;
    mrc_summary_settle(&total);
    double lines = mrc_lines_in(&report->chosen, cache_bytes);
    *row = (struct mrc_row){
        .name = process ? strdup(process->command) : NULL,
        .where = process ? strdup(process->host) : NULL,
        .misses = mrc_curve_point_at(&total.curves[report->model], lines).ratio * total.accesses,
        .pid = process ? process->pid : 0,
        .tid = task->key.thread,
        .cpu_s = total.cpu_s,
        .samples = total.samples,
    };
    row->locality = mrc_locality_new(profile->line_bytes, &total, NULL);
    return row->locality && (!process || (row->name && row->where)) ? 0 : -1;
}

static int by_misses(const void *a, const void *b)
{
    const struct mrc_row *first = a, *second = b;
    if (first->misses != second->misses)
        return first->misses < second->misses ? 1 : -1;
    double more = second->locality->summary.accesses - first->locality->summary.accesses;
    return (more > 0) - (more < 0);
}

int mrc_group_tasks(struct mrc_rows *rows, const struct mrc_report *report,
                    const struct mrc_rows_options *options)
{
    struct mrc_table sums = {.key_bytes = sizeof(struct task_key),
                             .entry_bytes = sizeof(struct task_sum)};
    int status = sum_by_task(&sums, report, options);
    rows->entries = calloc(sums.count + 1, sizeof *rows->entries);
    double misses = 0;
    for (size_t at = 0; at < sums.count; at++) {
        struct mrc_row row = {0};
        struct task_sum *task = (struct task_sum *)sums.entries + at;
        status |= finish_task(&row, task, report, options->cache_bytes);
        misses += row.misses;
        if (rows->entries)
            rows->entries[rows->count++] =
                (struct mrc_row_entry){.row = row, .process = task->key.process};
        else
            mrc_row_free(&row);
    }
    mrc_table_free(&sums);
    if (status || !rows->entries)
        return -1;
    for (size_t at = 0; at < rows->count && misses > 0; at++)
        rows->entries[at].row.share = rows->entries[at].row.misses / misses;
    qsort(rows->entries, rows->count, sizeof *rows->entries, by_misses);
    return 0;
}

/* The threads and processes that the page lets its reader choose among. */
#include <stdlib.h>

#include "analysis/report/rows.h"
#include "cli/export/page_scope.h"

enum { MOST_PROCESSES = 16, MOST_THREADS = 32 };

/* Adds a scope, unless the row stands for several that the profile keeps as one. */
static int add_task(json_t *list, struct page *page, const struct mrc_row_entry *entry,
                    bool is_thread)
{
    const struct report *report = page->report;
    const struct mrc_row *row = &entry->row;
    if (!entry->process || (is_thread && !row->tid))
        return 0;
    struct mrc_selection selection = *report->selection;
    struct mrc_segment summary;
    selection.process = entry->process;
    selection.thread = row->tid;
    if (mrc_summarize(report->profile, &selection, &summary, NULL))
        return -1;
    json_t *scope = page_scope(page, &selection, &summary);
    int status = json_object_update_new(
        scope, json_pack("{sI sI so sf}", "pid", (json_int_t)row->pid, "tid", (json_int_t)row->tid,
                         "command", page_text(row->name), "samples", summary.samples));
    mrc_segment_free(&summary);
    return json_array_append_new(list, scope) || status ? -1 : 0;
}

/* One thread or process alone is the whole run. */
static json_t *tasks_by(struct page *page, enum grouping by, size_t most, size_t *count)
{
    struct mrc_rows *rows = report_table(page->report, by, 0, page->report->blame_lines);
    json_t *list = rows ? json_array() : NULL;
    *count = rows ? rows->count : 0;
    for (size_t at = 0; list && *count > 1 && at < *count && at < most; at++)
        if (add_task(list, page, &rows->entries[at], by == BY_THREAD)) {
            json_decref(list);
            list = NULL;
        }
    mrc_rows_free(rows);
    return list;
}

json_t *page_tasks(struct page *page)
{
    size_t process_count = 0, thread_count = 0;
    if (page->report->empty)
        return json_null();
    json_t *processes = tasks_by(page, BY_PROCESS, MOST_PROCESSES, &process_count);
    bool has_threads = page->report->options.selection.view == MRC_VIEW_PRIVATE;
    json_t *threads = tasks_by(page, BY_THREAD, has_threads ? MOST_THREADS : 0, &thread_count);
    if (!has_threads || thread_count == process_count) {
        json_array_clear(threads);
        thread_count = 0;
    }
    return json_pack("{so sI so sI}", "processes", processes, "process_count",
                     (json_int_t)process_count, "threads", threads, "thread_count",
                     (json_int_t)thread_count);
}

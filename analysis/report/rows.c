#include "analysis/report/rows.h"

#include <stdlib.h>

#include "base/options.h"

static int check_options(const struct mrc_report *report, const struct mrc_rows_options *options,
                         struct mrc_error *error)
{
    if ((unsigned)options->by > MRC_BY_FIELD)
        return mrc_fail(error, "this libmrcprof has no grouping %u", options->by);
    if (options->cache_bytes < report->chosen.line_bytes)
        return mrc_fail(error, "`cache_bytes` must hold at least one %u-byte line",
                        report->chosen.line_bytes);
    if (!mrc_report_locality(report, options->phase))
        return mrc_fail(error, "the run has no phase %u", options->phase);
    const char *lack = options->by == MRC_BY_FIELD ? mrc_fields_lack(report->run->profile) : NULL;
    return lack ? mrc_fail(error, "%s", lack) : 0;
}

struct mrc_selection mrc_report_selection(const struct mrc_report *report, size_t phase)
{
    struct mrc_selection selection = phase ? report->run->selection : report->selection;
    if (phase)
        mrc_phases_select(&report->run->phases, phase, &selection, NULL);
    return selection;
}

static int group_fields(struct mrc_rows *rows, const struct mrc_report *report,
                        const struct mrc_rows_options *options)
{
    const struct mrc_locality *locality = mrc_report_locality(report, options->phase);
    const struct mrc_segment *summary = &locality->summary;
    struct mrc_selection selection = mrc_report_selection(report, options->phase);
    rows->fields = mrc_fields_new(report->run->profile);
    if (!rows->fields || mrc_fields_count(rows->fields, &selection, summary))
        return -1;
    return mrc_group_members(rows, rows->fields, summary, &summary->curves[report->model],
                             mrc_lines_in(locality, options->cache_bytes));
}

static int group(struct mrc_rows *rows, const struct mrc_report *report,
                 const struct mrc_rows_options *options)
{
    if (options->by == MRC_BY_THREAD || options->by == MRC_BY_PROCESS)
        return mrc_group_tasks(rows, report, options);
    if (options->by == MRC_BY_FIELD)
        return group_fields(rows, report, options);
    const struct mrc_locality *locality = mrc_report_locality(report, options->phase);
    return mrc_group_blame(rows, report->run->profile, &locality->summary,
                           &locality->summary.curves[report->model], options,
                           mrc_lines_in(locality, options->cache_bytes));
}

struct mrc_rows *mrc_report_rows(const struct mrc_report *report,
                                 const struct mrc_rows_options *options, struct mrc_error *error)
{
    struct mrc_rows_options known;
    if (mrc_copy_options(&known, sizeof known, options, error) ||
        check_options(report, &known, error))
        return NULL;
    struct mrc_rows *rows = calloc(1, sizeof *rows);
    if (rows && !group(rows, report, &known))
        return rows;
    mrc_rows_free(rows);
    mrc_fail(error, "out of memory");
    return NULL;
}

size_t mrc_rows_count(const struct mrc_rows *rows)
{
    return rows->count;
}

const struct mrc_row *mrc_rows_at(const struct mrc_rows *rows, size_t index)
{
    return index < rows->count ? &rows->entries[index].row : NULL;
}

void mrc_row_free(struct mrc_row *row)
{
    free((char *)row->name);
    free((char *)row->where);
    mrc_locality_free((struct mrc_locality *)row->locality);
}

void mrc_rows_free(struct mrc_rows *rows)
{
    if (!rows)
        return;
    for (size_t at = 0; at < rows->count; at++)
        mrc_row_free(&rows->entries[at].row);
    mrc_fields_free(rows->fields);
    free(rows->entries);
    free(rows);
}

const char *mrc_run_frame(const struct mrc_run *run, uint32_t frame, const char **file,
                          uint32_t *line, const char **module, uint32_t *caller)
{
    if (!frame || frame > run->profile->frame_count)
        return NULL;
    const struct mrc_frame *found = &run->profile->frames[frame - 1];
    if (file)
        *file = found->file;
    if (line)
        *line = found->line;
    if (module)
        *module = found->module;
    if (caller)
        *caller = found->caller;
    return found->function;
}

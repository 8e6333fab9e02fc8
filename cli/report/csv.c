/* A report as CSV: the curve, or with --by the table. */
#include <string.h>

#include "cli/message.h"
#include "cli/report/tasks.h"
#include "cli/report/writers.h"

void print_csv_text(FILE *out, const char *text)
{
    char first = text[strspn(text, " ")];
    fputs(first && strchr("=+-@", first) ? "\"'" : "\"", out);
    while (*text) {
        size_t length = printable_length(text);
        if (*text == '"')
            fputc('"', out);
        if (length)
            fwrite(text, 1, length, out);
        else
            fprintf(out, "\\x%02x", (unsigned char)*text);
        text += length ? length : 1;
    }
    fputc('"', out);
}

static void print_point(FILE *out, const struct report *report, const struct mrc_point *point)
{
    int digits = report->summary.samples > 0 ? 6 : 12;
    fprintf(out, "%.0f,%.0f,%.*g,%.*g,%.*g\n", point->lines * report->profile->line_bytes,
            point->lines, digits, point->ratio, digits, point->low, digits, point->high);
}

#define POINT_COLUMNS "cache_bytes,cache_lines,miss_ratio,low,high\n"

static int write_curve(FILE *out, const struct report *report)
{
    fputs(POINT_COLUMNS, out);
    for (size_t at = 0; at < report->size_count; at++) {
        struct mrc_point point = mrc_curve_point_at(report->curve, report->sizes[at]);
        print_point(out, report, &point);
    }
    return 0;
}

static int write_phases(FILE *out, const struct report *report)
{
    fputs("phase,class,name,start_s,end_s,accesses," POINT_COLUMNS, out);
    for (size_t number = 1; number <= report->phase_count; number++) {
        const struct report_phase *phase = &report->phases[number - 1];
        if (report->options.phase && (size_t)report->options.phase != number)
            continue;
        for (size_t at = 0; at < report->size_count; at++) {
            fprintf(out, "%zu,%s,", number, class_label(phase->class_number).text);
            print_csv_text(out, phase->name ? phase->name : "");
            fprintf(out, ",%.3f,%.3f,%.0f,", (double)phase->start_ns / 1e9,
                    (double)phase->end_ns / 1e9, phase->summary.accesses);
            struct mrc_point point =
                mrc_curve_point_at(&phase->summary.curves[report->model], report->sizes[at]);
            print_point(out, report, &point);
        }
    }
    return 0;
}

static int write_tasks(FILE *out, const struct report *report)
{
    struct task_table table;
    if (task_table_build(&table, report))
        return -1;
    bool threads = report->options.by == BY_THREAD;
    fprintf(out, "host,pid,%scommand,accesses," POINT_COLUMNS, threads ? "tid," : "");
    for (size_t row = 0; row < table.count && row < report_rows(report, SIZE_MAX); row++) {
        const struct task *task = &table.tasks[row];
        for (size_t at = 0; at < report->size_count; at++) {
            print_csv_text(out, task->process ? task->process->host : "");
            fprintf(out, ",%u,", task->process ? task->process->pid : 0);
            if (threads)
                fprintf(out, "%u,", task->thread);
            print_csv_text(out, task->process ? task->process->command : "");
            fprintf(out, ",%.0f,", task->accesses);
            struct mrc_point point = mrc_curve_point_at(&task->curve, report->sizes[at]);
            print_point(out, report, &point);
        }
    }
    task_table_free(&table);
    return 0;
}

static int write_blame(FILE *out, const struct report *report)
{
    struct blame_table table;
    if (report_blame(&table, report, report->options.by))
        return -1;
    fprintf(out, "%s,where,cache_bytes,misses,share\n", GROUPING_NAMES[table.by - BY_FUNCTION]);
    for (size_t at = 0; at < table.count && at < report_rows(report, SIZE_MAX); at++) {
        const struct blame_row *row = &table.rows[at];
        if (!(row->share > 0))
            break;
        print_csv_text(out, row->name);
        fputc(',', out);
        print_csv_text(out, row->where);
        fprintf(out, ",%.0f,%.0f,%.6g\n", report->blame_lines * report->profile->line_bytes,
                row->misses, row->share);
    }
    blame_table_free(&table);
    return 0;
}

int write_csv(FILE *out, const struct report *report)
{
    switch (report->options.by) {
    case BY_NOTHING:
        return write_curve(out, report);
    case BY_PHASE:
        return write_phases(out, report);
    case BY_THREAD:
    case BY_PROCESS:
        return write_tasks(out, report);
    default:
        return write_blame(out, report);
    }
}

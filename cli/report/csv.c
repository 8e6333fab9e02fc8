/* A report as CSV: the curve, or with --by the table. */
#include <string.h>

#include "cli/message.h"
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

static void print_point(FILE *out, const struct report *report, const struct mrc_locality *locality,
                        double lines)
{
    struct mrc_point point = report_point(report, locality, lines);
    int digits = report->summary->samples > 0 ? 6 : 12;
    fprintf(out, "%.0f,%.0f,%.*g,%.*g,%.*g\n", point.lines * report->profile->line_bytes,
            point.lines, digits, point.ratio, digits, point.low, digits, point.high);
}

#define POINT_COLUMNS "cache_bytes,cache_lines,miss_ratio,low,high\n"

static int write_curve(FILE *out, const struct report *report)
{
    fputs(POINT_COLUMNS, out);
    for (size_t at = 0; at < report->size_count; at++)
        print_point(out, report, report->locality, report->sizes[at]);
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
            fprintf(out, ",%.3f,%.3f,%.0f,", phase->start_s, phase->end_s,
                    mrc_locality_accesses(phase->locality));
            print_point(out, report, phase->locality, report->sizes[at]);
        }
    }
    return 0;
}

static void print_task(FILE *out, const struct report *report, const struct mrc_row *task)
{
    for (size_t at = 0; at < report->size_count; at++) {
        print_csv_text(out, task->where ? task->where : "");
        fprintf(out, ",%u,", task->pid);
        if (report->options.by == BY_THREAD)
            fprintf(out, "%u,", task->tid);
        print_csv_text(out, task->name ? task->name : "");
        fprintf(out, ",%.0f,", mrc_locality_accesses(task->locality));
        print_point(out, report, task->locality, report->sizes[at]);
    }
}

static void print_blame(FILE *out, const struct report *report, const struct mrc_row *row)
{
    print_csv_text(out, row->name);
    fputc(',', out);
    print_csv_text(out, row->where);
    fprintf(out, ",%.0f,%.0f,%.6g\n", report->blame_lines * report->profile->line_bytes,
            row->misses, row->share);
}

static int write_table(FILE *out, const struct report *report)
{
    enum grouping by = report->options.by;
    struct mrc_rows *table = report_table(report, by, 0, report->blame_lines);
    if (!table)
        return -1;
    bool of_tasks = by == BY_THREAD || by == BY_PROCESS;
    if (of_tasks)
        fprintf(out, "host,pid,%scommand,accesses," POINT_COLUMNS, by == BY_THREAD ? "tid," : "");
    else
        fprintf(out, "%s,where,cache_bytes,misses,share\n", GROUPING_NAMES[by - BY_FUNCTION]);
    for (size_t at = 0; at < mrc_rows_count(table) && at < report_rows(report, SIZE_MAX); at++) {
        const struct mrc_row *row = mrc_rows_at(table, at);
        if (of_tasks)
            print_task(out, report, row);
        else if (row->share > 0)
            print_blame(out, report, row);
    }
    mrc_rows_free(table);
    return 0;
}

int write_csv(FILE *out, const struct report *report)
{
    if (report->options.by == BY_PHASE)
        return write_phases(out, report);
    return report->options.by ? write_table(out, report) : write_curve(out, report);
}

/* The tables of the text report. */
#include <string.h>

#include "cli/report/structs.h"
#include "cli/report/text.h"

/* The second name is left out when the first needs the room. */
static void print_names(FILE *out, const char *name, const char *where, int name_width, int width)
{
    int used = print_clipped(out, name, width);
    int gap = 2 + (used < name_width ? name_width - used : 0);
    bool is_repeated = !strncmp(name, where, strlen(where)) && name[strlen(where)] == '+';
    if (*where && !is_repeated && width - used - gap >= 8) {
        fprintf(out, "%*s", gap, "");
        print_clipped(out, where, width - used - gap);
    }
    fputc('\n', out);
}

int print_blame_table(FILE *out, const struct report *report, enum grouping by, size_t rows)
{
    struct mrc_rows *table = report_table(report, by, 0, report->blame_lines);
    if (!table)
        return -1;
    size_t with_misses = 0;
    int width = text_width(out) - 18, name_width = 0;
    const struct mrc_row *row;
    for (; (row = mrc_rows_at(table, with_misses)) && row->share > 0; with_misses++) {
        int length = (int)strlen(row->name);
        if (with_misses < rows && length > name_width && length < 2 * width / 3)
            name_width = length;
    }
    struct label size = report_size_label(report, report->blame_lines);
    if (with_misses)
        fprintf(out, "Misses in %s by %s\n", size.text,
                by == BY_PAIR ? "use -> reuse" : GROUPING_NAMES[by - BY_FUNCTION]);
    else
        fprintf(out, "No misses were seen in %s; choose a smaller size with --blame-at.\n",
                size.text);
    struct mrc_point point = report_point(report, report->locality, report->blame_lines);
    if (with_misses && point_is_bound(&point))
        fputs("  This size was not measured, so these shares are extrapolated.\n", out);
    double rest = 0, rest_misses = 0;
    for (size_t at = 0; at < with_misses; at++) {
        row = mrc_rows_at(table, at);
        rest += at < rows ? 0 : row->share;
        rest_misses += at < rows ? 0 : row->misses;
        if (at >= rows)
            continue;
        fprintf(out, "%8s %7s  ", percent_label(row->share).text, count_label(row->misses).text);
        print_names(out, row->name, row->where, name_width, width);
    }
    if (with_misses > rows && report->options.by)
        fprintf(out, "%8s %7s  in %zu more; --rows shows them\n", percent_label(rest).text,
                count_label(rest_misses).text, with_misses - rows);
    int status = by == BY_FIELD ? print_structs(out, report, table) : 0;
    mrc_rows_free(table);
    return status;
}

static struct label id_label(uint32_t id)
{
    struct label label = {"-"};
    if (id)
        snprintf(label.text, sizeof label.text, "%u", id);
    return label;
}

static bool has_several_hosts(const struct mrc_profile *profile)
{
    for (size_t at = 1; at < profile->process_count; at++)
        if (strcmp(profile->processes[at].host, profile->processes[0].host))
            return true;
    return false;
}

int print_task_table(FILE *out, const struct report *report, size_t rows)
{
    struct mrc_rows *table = report_table(report, report->options.by, 0, report->blame_lines);
    if (!table)
        return -1;
    bool threads = report->options.by == BY_THREAD, hosts = has_several_hosts(report->profile);
    fprintf(out,
            "Misses in %s by %s\n   share  misses  accesses  miss ratio      pid%s  %scommand\n",
            report_size_label(report, report->blame_lines).text, threads ? "thread" : "process",
            threads ? "      tid" : "", hosts ? "host: " : "");
    for (size_t at = 0; at < mrc_rows_count(table) && at < rows; at++) {
        const struct mrc_row *task = mrc_rows_at(table, at);
        int used = fprintf(
            out, "%8s %7s %9s %11s %8s", percent_label(task->share).text,
            count_label(task->misses).text, count_label(mrc_locality_accesses(task->locality)).text,
            percent_label(report_point(report, task->locality, report->blame_lines).ratio).text,
            id_label(task->pid).text);
        used += threads ? fprintf(out, " %8s  ", id_label(task->tid).text) : fprintf(out, "  ");
        if (hosts && task->where) {
            used += print_clipped(out, task->where, 16);
            used += fprintf(out, ": ");
        }
        int room = text_width(out) - used;
        print_clipped(out, task->name ? task->name : "(other)", room > 8 ? room : 8);
        fputc('\n', out);
    }
    if (mrc_rows_count(table) > rows)
        fprintf(out, "  and %zu more; --rows shows them\n", mrc_rows_count(table) - rows);
    mrc_rows_free(table);
    return 0;
}

static int print_phase(FILE *out, const struct report *report, size_t index)
{
    const struct report_phase *phase = &report->phases[index];
    struct mrc_rows *functions =
        report_table(report, BY_FUNCTION, index + 1, report_phase_blame_lines(report, phase));
    if (!functions)
        return -1;
    int used = fprintf(
        out, "%5zu %-2s %9s %9s %7s %9s %9s", index + 1, class_label(phase->class_number).text,
        seconds_label(phase->start_s).text, seconds_label(phase->end_s).text,
        percent_label(phase->time_share).text, percent_label(phase->access_share).text,
        percent_label(report_point(report, phase->locality, report->blame_lines).ratio).text);
    const char *function = mrc_rows_count(functions) ? mrc_rows_at(functions, 0)->name : "";
    int room = text_width(out) - used - 2;
    fputs(phase->name || *function ? "  " : "", out);
    print_names(out, phase->name ? phase->name : function, phase->name ? function : "", 0,
                room > 8 ? room : 8);
    mrc_rows_free(functions);
    return 0;
}

int print_phase_table(FILE *out, const struct report *report, size_t rows)
{
    fprintf(out, "%-8s %9s %9s %7s %9s %9s  %s\n", "Phase", "from", "to", "time", "accesses",
            report_size_label(report, report->blame_lines).text,
            report->profile->marker_count  ? "name, top function"
            : report->summary->blame_count ? "top function"
                                           : "");
    for (size_t at = 0; at < report->phase_count; at++)
        if ((rows >= report->phase_count || report_is_among_longest(report, at, rows)) &&
            print_phase(out, report, at))
            return -1;
    if (report->phase_count > rows)
        fprintf(out, "  The longest of %zu phases in %zu classes; --by phase lists all.\n",
                report->phase_count, report->class_count);
    return 0;
}

/* The tables of the text report. */
#include <string.h>

#include "cli/report/tasks.h"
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
    struct blame_table table;
    if (report_blame(&table, report, by))
        return -1;
    size_t with_misses = 0;
    int width = text_width(out) - 18, name_width = 0;
    for (; with_misses < table.count && table.rows[with_misses].share > 0; with_misses++) {
        int length = (int)strlen(table.rows[with_misses].name);
        if (with_misses < rows && length > name_width && length < 2 * width / 3)
            name_width = length;
    }
    struct label size = report_size_label(report, table.lines);
    if (with_misses)
        fprintf(out, "Misses in %s by %s\n", size.text,
                by == BY_PAIR ? "use -> reuse" : GROUPING_NAMES[by - BY_FUNCTION]);
    else
        fprintf(out, "No misses were seen in %s; choose a smaller size with --blame-at.\n",
                size.text);
    double rest = 0;
    for (size_t at = 0; at < with_misses; at++) {
        const struct blame_row *row = &table.rows[at];
        rest += at < rows ? 0 : row->share;
        if (at >= rows)
            continue;
        fprintf(out, "%8s %7s  ", percent_label(row->share).text, count_label(row->misses).text);
        print_names(out, row->name, row->where, name_width, width);
    }
    if (with_misses > rows && report->options.by)
        fprintf(out, "%8s %7s  in %zu more; --rows shows them\n", percent_label(rest).text,
                count_label(rest * table.misses).text, with_misses - rows);
    blame_table_free(&table);
    return 0;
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
    struct task_table table;
    if (task_table_build(&table, report))
        return -1;
    bool threads = report->options.by == BY_THREAD, hosts = has_several_hosts(report->profile);
    fprintf(out,
            "Misses in %s by %s\n   share  misses  accesses  miss ratio      pid%s  %scommand\n",
            report_size_label(report, report->blame_lines).text, threads ? "thread" : "process",
            threads ? "      tid" : "", hosts ? "host: " : "");
    for (size_t at = 0; at < table.count && at < rows; at++) {
        const struct task *task = &table.tasks[at];
        int used = fprintf(out, "%8s %7s %9s %11s %8s", percent_label(task->share).text,
                           count_label(task->misses).text, count_label(task->accesses).text,
                           percent_label(task->point.ratio).text,
                           id_label(task->process ? task->process->pid : 0).text);
        used += threads ? fprintf(out, " %8s  ", id_label(task->thread).text) : fprintf(out, "  ");
        if (hosts && task->process) {
            used += print_clipped(out, task->process->host, 16);
            used += fprintf(out, ": ");
        }
        int room = text_width(out) - used;
        print_clipped(out, task->process ? task->process->command : "(other)", room > 8 ? room : 8);
        fputc('\n', out);
    }
    if (table.count > rows)
        fprintf(out, "  and %zu more; --rows shows them\n", table.count - rows);
    task_table_free(&table);
    return 0;
}

static int print_phase(FILE *out, const struct report *report, size_t index)
{
    const struct report_phase *phase = &report->phases[index];
    struct blame_table functions;
    if (report_phase_functions(&functions, report, phase))
        return -1;
    const struct mrc_curve *curve = &phase->summary.curves[report->model];
    int used = fprintf(
        out, "%5zu %-2s %9s %9s %7s %9s %9s", index + 1, class_label(phase->class_number).text,
        seconds_label((double)phase->start_ns / 1e9).text,
        seconds_label((double)phase->end_ns / 1e9).text, percent_label(phase->time_share).text,
        percent_label(phase->access_share).text,
        percent_label(mrc_curve_point_at(curve, report->blame_lines).ratio).text);
    const char *function = functions.count ? functions.rows[0].name : "";
    int room = text_width(out) - used - 2;
    fputs(phase->name || *function ? "  " : "", out);
    print_names(out, phase->name ? phase->name : function, phase->name ? function : "", 0,
                room > 8 ? room : 8);
    blame_table_free(&functions);
    return 0;
}

/* Whether fewer than `rows` phases are longer, or as long and earlier. */
static bool is_among_longest(const struct report *report, size_t index, size_t rows)
{
    double share = report->phases[index].time_share;
    size_t ahead = 0;
    for (size_t at = 0; at < report->phase_count && ahead < rows; at++)
        ahead += at < index ? report->phases[at].time_share >= share
                            : report->phases[at].time_share > share;
    return ahead < rows;
}

int print_phase_table(FILE *out, const struct report *report, size_t rows)
{
    fprintf(out, "%-8s %9s %9s %7s %9s %9s  %s\n", "Phase", "from", "to", "time", "accesses",
            report_size_label(report, report->blame_lines).text,
            report->profile->marker_count ? "name, top function"
            : report->summary.blame_count ? "top function"
                                          : "");
    for (size_t at = 0; at < report->phase_count; at++)
        if ((rows >= report->phase_count || is_among_longest(report, at, rows)) &&
            print_phase(out, report, at))
            return -1;
    if (report->phase_count > rows)
        fprintf(out, "  The longest of %zu phases in %zu classes; --by phase lists all.\n",
                report->phase_count, report->class_count);
    return 0;
}

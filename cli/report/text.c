/* A report as text: one screen, or with --by one table. */
#include "cli/report/text.h"

#include <string.h>

#include "analysis/profile/kind.h"
#include "analysis/report/report.h"
#include "cli/report/advice.h"
#include "cli/report/counters.h"
#include "cli/report/plot.h"
#include "cli/report/writers.h"

enum { PLOT_HEIGHT = 10, SCREEN_FUNCTIONS = 3, SCREEN_PHASES = 6, TABLE_ROWS = 20 };

static void print_title(FILE *out, const struct report *report, int width)
{
    const char *command = report_fact(report, "command");
    if (report->options.phase && !report->empty) {
        const struct report_phase *phase = &report->phases[report->options.phase - 1];
        width -=
            fprintf(out, "Phase %ld of %zu, %s to %s: ", report->options.phase, report->phase_count,
                    seconds_label(phase->start_s).text, seconds_label(phase->end_s).text);
    }
    print_clipped(out,
                  *command       ? command
                  : report->path ? report->path
                                 : "",
                  width > 8 ? width : 8);
    fputc('\n', out);
}

static void print_method(FILE *out, const struct report *report, int width)
{
    const struct mrc_segment *summary = report->summary;
    double overhead = mrc_share_of_cpu(report->profile, "count.overhead_s");
    const char *source = report_fact(report, "source");
    char seen[64] = "", cost[64] = "";
    bool has_gaps = mrc_profile_number(report->profile, "count.unobserved_processes", 0) > 0 ||
                    *report_fact(report, "warning.gaps") || *report_fact(report, "warning.stalled");
    if (has_gaps && (summary->samples == 0 || summary->observed > 0.999 * summary->accesses))
        snprintf(seen, sizeof seen, " and more that were not seen");
    else if (!strcmp(source, "continuous") && summary->observed > 0)
        snprintf(seen, sizeof seen, ", all counted and %s measured",
                 percent_label(summary->observed / summary->accesses).text);
    else if (summary->observed > 0)
        snprintf(seen, sizeof seen, ", %s seen",
                 percent_label(summary->observed / summary->accesses).text);
    if (overhead >= 0)
        snprintf(cost, sizeof cost, ", estimated overhead %s", percent_label(overhead).text);
    print_wrapped(out, width, "%s %s%s; source %s%s%s%s", count_label(summary->accesses).text,
                  mrc_profile_access_noun(report->profile), seen, *source ? source : "unknown",
                  cost, report->model == MRC_MODEL_DISTANCE ? "; distance model" : "",
                  report->options.selection.view == MRC_VIEW_SHARED ? "; shared view" : "");
}

void print_notices(FILE *out, const struct report *report, bool warnings, const char *whose)
{
    const struct mrc_notice *notice;
    for (size_t at = 0; (notice = mrc_report_notice(report->results, at)); at++)
        if (notice->is_warning == warnings)
            print_wrapped(out, text_width(out), "%s%s: %s", warnings ? "Warning" : "Note", whose,
                          notice->text);
}

/* The size from which the curve is a bound, or 0. */
static double first_bound(const struct report *report)
{
    for (size_t at = 0; at < report->curve->count; at++)
        if (point_is_bound(&report->curve->points[at]))
            return report->curve->points[at].lines;
    return 0;
}

static void print_plot(FILE *out, const struct report *report, int width)
{
    struct plot plot = {.curve = report->curve,
                        .width = width - 1,
                        .height = PLOT_HEIGHT,
                        .unicode = locale_is_unicode()};
    double bound = first_bound(report);
    fputs("\nMiss ratio by cache size", out);
    if (bound && bound <= report->plot_max_lines)
        fprintf(out, " (%s from %s: extrapolated, not measured)", plot.unicode ? "░" : ":",
                report_size_label(report, bound).text);
    fputc('\n', out);
    plot_print(out, report, &plot);
}

static void print_size(FILE *out, const struct report *report, const char *name, double lines)
{
    struct mrc_point point = report_point(report, report->locality, lines);
    fprintf(out, "%-5s %12s %11s %9s %9s %9s%s\n", name, report_size_label(report, lines).text,
            percent_label(point.ratio).text, percent_label(point.low).text,
            percent_label(point.high).text,
            count_label(point.ratio * report->summary->accesses).text,
            point_is_bound(&point) ? "  not reached" : "");
}

static void print_sizes(FILE *out, const struct report *report)
{
    const struct machine_caches *caches = &report->caches;
    fprintf(out, "%-5s %12s %11s %9s %9s %9s\n", "Cache", "size", "miss ratio", "low", "high",
            "misses");
    if (report->options.size_count || report->options.all_sizes) {
        for (size_t at = 0; at < report->size_count; at++)
            print_size(out, report, "", report->sizes[at]);
    } else if (caches->count) {
        for (size_t at = 0; at < caches->count; at++)
            print_size(out, report, caches->levels[at].name,
                       report_lines(report, caches->levels[at].bytes));
    } else {
        for (int step = 3; step >= 0; step--)
            print_size(out, report, "", report->plot_max_lines / (1 << 2 * step));
    }
}

static void print_working_sets(FILE *out, const struct report *report, int width)
{
    char list[MAX_DROPS * 128] = "";
    for (size_t at = 0, used = 0; at < report->drop_count; at++) {
        const struct report_drop *drop = &report->drops[at];
        used += (size_t)snprintf(list + used, sizeof list - used, "%s%s (%s to %s)", at ? ", " : "",
                                 report_size_label(report, drop->lines).text,
                                 percent_label(drop->before).text, percent_label(drop->after).text);
    }
    print_wrapped(out, width, "Working sets: %s",
                  *list ? list : "none; the curve has no steep drop");
}

static void print_counters(FILE *out, const struct report *report, int width)
{
    struct counted_level levels[MAX_COUNTED_LEVELS];
    size_t count = counted_levels(report, levels);
    for (size_t at = 0; at < count; at++)
        fprintf(out, "Counted in %s (%s): %s misses; the curve predicts %s\n", levels[at].name,
                report_size_label(report, levels[at].lines).text,
                count_label(levels[at].measured).text, count_label(levels[at].predicted).text);
    if (count)
        print_wrapped(
            out, width,
            "The counters see only loads, in caches that prefetch and are set-associative.");
}

static int print_screen(FILE *out, const struct report *report, int width)
{
    int status = 0;
    print_plot(out, report, width);
    if (hierarchy_is_shown(report))
        status = print_hierarchy(out, report);
    else
        print_sizes(out, report);
    print_working_sets(out, report, width);
    print_counters(out, report, width);
    if (report->summary->blame_count)
        status |=
            print_blame_table(out, report, BY_FUNCTION, report_rows(report, SCREEN_FUNCTIONS));
    if (report->phase_count > 1 && !report->options.phase)
        status |= print_phase_table(out, report, report_rows(report, SCREEN_PHASES));
    return status | print_first_finding(out, report);
}

static int print_table(FILE *out, const struct report *report)
{
    enum grouping by = report->options.by;
    fputc('\n', out);
    if (by == BY_PHASE)
        return print_phase_table(out, report, report_rows(report, SIZE_MAX));
    if (by == BY_THREAD || by == BY_PROCESS)
        return print_task_table(out, report, report_rows(report, TABLE_ROWS));
    return print_blame_table(out, report, by, report_rows(report, TABLE_ROWS));
}

int write_text(FILE *out, const struct report *report)
{
    int width = text_width(out), status = 0;
    print_title(out, report, width);
    if (!report->empty)
        print_method(out, report, width);
    print_notices(out, report, true, "");
    if (!report->empty)
        status = report->options.by ? print_table(out, report) : print_screen(out, report, width);
    print_notices(out, report, false, "");
    return status;
}

/* A comparison for people. */
#include <math.h>
#include <string.h>

#include "cli/diff/comparison.h"
#include "cli/export/text.h"
#include "cli/report/plot.h"
#include "cli/report/text.h"

enum { PLOT_HEIGHT = 12, MOVED_ROWS = 10 };

static struct label value_label(const struct comparison *comparison, double value)
{
    return comparison->options.metric == METRIC_RATIO ? percent_label(value) : count_label(value);
}

static struct label change_label(const double *values)
{
    double change = relative_change(values[SIDE_A], values[SIDE_B]);
    struct label label = {"new"};
    if (change >= 9 && isfinite(change))
        snprintf(label.text, sizeof label.text, "x%.30s", count_label(change + 1).text);
    else if (isfinite(change))
        snprintf(label.text, sizeof label.text, change ? "%+.1f%%" : "%.0f%%", 100 * change);
    return label;
}

static void print_side(FILE *out, const struct report *report, char letter, int width)
{
    int used = fprintf(out, "%c: ", letter);
    used += print_clipped(out, report->path, width / 2 - used);
    used += fprintf(out, ", %s accesses", count_label(report->summary.accesses).text);
    if (report_subject(report) != report->path) {
        used += fprintf(out, ": ");
        print_clipped(out, report_subject(report), width - used);
    }
    fputc('\n', out);
}

static void print_notices(FILE *out, const struct comparison *comparison, int width, bool warnings)
{
    for (enum side side = SIDE_A; side < SIDES; side++) {
        const struct report *report = comparison->reports[side];
        for (size_t at = 0; at < report->notice_count; at++)
            if (report->notices[at].is_warning == warnings)
                print_wrapped(out, width, "%s on %c: %s", warnings ? "Warning" : "Note", 'A' + side,
                              report->notices[at].text);
    }
}

/* A size much like an earlier one shares its row, unless the user named the sizes. */
static bool shares_row(const struct comparison *comparison, const struct size_change *first,
                       const struct size_change *change)
{
    const struct report_options *options = &comparison->reports[SIDE_A]->options;
    if (options->size_count || options->all_sizes || first->verdict != change->verdict ||
        first->is_regression != change->is_regression)
        return false;
    for (enum side side = SIDE_A; side < SIDES && first->verdict != VERDICT_UNKNOWN; side++)
        if (fabs(change->values[side] - first->values[side]) > 0.05 * first->values[side])
            return false;
    return true;
}

static void print_range(FILE *out, const struct comparison *comparison,
                        const struct size_change *first, const struct size_change *last)
{
    static const char *const words[] = {"no clear change", "better", "worse", "not measured"};
    const struct report *report = comparison->reports[SIDE_A];
    char range[80];
    snprintf(range, sizeof range, "%s%s%s", report_size_label(report, first->lines).text,
             last > first ? " to " : "",
             last > first ? report_size_label(report, last->lines).text : "");
    bool known = first->verdict != VERDICT_UNKNOWN;
    fprintf(out, "%-26s %9s %9s %9s  %s\n", range,
            known ? value_label(comparison, first->values[SIDE_A]).text : "",
            known ? value_label(comparison, first->values[SIDE_B]).text : "",
            known ? change_label(first->values).text : "",
            first->is_regression ? "REGRESSION" : words[first->verdict]);
}

static void print_sizes(FILE *out, const struct comparison *comparison)
{
    const struct size_change *end = comparison->sizes + comparison->size_count;
    fprintf(out, "\n%-26s %9s %9s %9s\n",
            comparison->options.metric == METRIC_RATIO ? "Miss ratio in" : "Misses in", "A", "B",
            "change");
    for (const struct size_change *first = comparison->sizes, *last; first < end;
         first = last + 1) {
        last = first;
        while (last + 1 < end && shares_row(comparison, first, last + 1))
            last++;
        print_range(out, comparison, first, last);
    }
}

static void print_moved(FILE *out, const struct comparison *comparison, int width)
{
    const struct report *report = comparison->reports[SIDE_A];
    const char *kind = GROUPING_NAMES[comparison->by - BY_FUNCTION];
    struct label size = report_size_label(report, comparison->blame_lines);
    if (!comparison->moved_count) {
        fprintf(out, "\nNo %s moved in %s.\n", kind, size.text);
        return;
    }
    fprintf(out, "\nWhat moved in %s, in misses%s\n%9s %9s %9s  %s\n", size.text,
            comparison->options.metric == METRIC_RATIO ? " per access of the program" : "", "A",
            "B", "change", kind);
    for (size_t at = 0; at < comparison->moved_count && at < report_rows(report, MOVED_ROWS);
         at++) {
        const struct moved_row *row = &comparison->moved[at];
        int used = fprintf(out, "%9s %9s %9s  ", value_label(comparison, row->values[SIDE_A]).text,
                           value_label(comparison, row->values[SIDE_B]).text,
                           row->values[SIDE_B] ? change_label(row->values).text : "gone");
        print_clipped(out, row->name, width - used);
        fputc('\n', out);
    }
}

int write_comparison_text(FILE *out, const struct comparison *comparison)
{
    const struct report *a = comparison->reports[SIDE_A], *b = comparison->reports[SIDE_B];
    int width = text_width(out);
    print_side(out, a, 'A', width);
    print_side(out, b, 'B', width);
    print_notices(out, comparison, width, true);
    fputs("\nMiss ratio by cache size (*: both; small letters: extrapolated)\n", out);
    plot_print(out, b,
               &(struct plot){a->curve, b->curve, comparison->min_lines, comparison->max_lines,
                              width - 1, PLOT_HEIGHT, locale_is_unicode()});
    print_sizes(out, comparison);
    if (comparison->moved)
        print_moved(out, comparison, width);
    if (comparison_caveat(comparison))
        print_wrapped(out, width, "Note: %s", comparison_caveat(comparison));
    print_notices(out, comparison, width, false);
    return 0;
}

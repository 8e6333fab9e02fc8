/* A comparison for people. */
#include "cli/export/text.h"
#include "analysis/profile/kind.h"
#include "cli/diff/lines.h"
#include "cli/report/plot.h"
#include "cli/report/text.h"

enum { PLOT_HEIGHT = 12, MOVED_ROWS = 10 };

static void print_side(FILE *out, const struct report *report, char letter, int width)
{
    int used = fprintf(out, "%c: ", letter);
    used += print_clipped(out, report->path, width / 2 - used);
    used += fprintf(out, ", %s %s", count_label(report->summary->accesses).text,
                    mrc_profile_access_noun(report->profile));
    if (report_subject(report) != report->path) {
        used += fprintf(out, ": ");
        print_clipped(out, report_subject(report), width - used);
    }
    fputc('\n', out);
}

static void print_sizes(FILE *out, const struct comparison *comparison)
{
    struct comparison_line line;
    fprintf(out, "\n%-26s %9s %9s %9s\n",
            compares_ratios(comparison) ? "Miss ratio in" : "Misses in", "A", "B", "change");
    for (size_t next = 0; next_size_line(comparison, &next, &line);)
        fprintf(out, "%-26s %9s %9s %9s  %s\n", line.range, line.values[SIDE_A].text,
                line.values[SIDE_B].text, line.change.text, line.words);
}

static void print_moved(FILE *out, const struct comparison *comparison, int width)
{
    const struct report *report = comparison->reports[SIDE_A];
    const char *kind = GROUPING_NAMES[comparison->by - BY_FUNCTION];
    struct label size = report_size_label(report, comparison->blame_lines);
    if (!mrc_rows_count(comparison->moved)) {
        fprintf(out, "\nNo %s moved in %s.\n", kind, size.text);
        return;
    }
    fprintf(out, "\nWhat moved in %s, in misses%s\n%9s %9s %9s  %s\n", size.text,
            compares_ratios(comparison) ? " per access of the program" : "", "A", "B", "change",
            kind);
    struct comparison_line line;
    for (size_t next = 0;
         next < report_rows(report, MOVED_ROWS) && next_moved_line(comparison, &next, &line);) {
        int used = fprintf(out, "%9s %9s %9s  ", line.values[SIDE_A].text, line.values[SIDE_B].text,
                           line.change.text);
        print_clipped(out, line.words, width - used);
        fputc('\n', out);
    }
}

int write_comparison_text(FILE *out, const struct comparison *comparison)
{
    const struct report *a = comparison->reports[SIDE_A], *b = comparison->reports[SIDE_B];
    int width = text_width(out);
    print_side(out, a, 'A', width);
    print_side(out, b, 'B', width);
    print_notices(out, a, true, " on A");
    print_notices(out, b, true, " on B");
    fputs("\nMiss ratio by cache size (*: both; small letters: extrapolated)\n", out);
    plot_print(out, b,
               &(struct plot){a->curve, b->curve, comparison->min_lines, comparison->max_lines,
                              width - 1, PLOT_HEIGHT, locale_is_unicode()});
    print_sizes(out, comparison);
    if (comparison->moved)
        print_moved(out, comparison, width);
    if (mrc_comparison_caveat(comparison->results))
        print_wrapped(out, width, "Note: %s", mrc_comparison_caveat(comparison->results));
    print_notices(out, a, false, " on A");
    print_notices(out, b, false, " on B");
    return 0;
}

/* Prometheus's text format, as node_exporter's textfile collector reads it. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "analysis/profile/kind.h"
#include "analysis/report/report.h"
#include "cli/export/export.h"
#include "cli/export/text.h"
#include "cli/report/output.h"

enum { MOST_FUNCTIONS = 10, MOST_LABEL_CHARACTERS = 200 };
static const uint64_t RECENT_NS = 60000000000;
static const struct escape ESCAPES[] = {{'\\', "\\\\"}, {'"', "\\\""}, {0}};

struct metrics {
    FILE *out;
    const struct report *report;
    const char *name; /* of the family being written */
    struct mrc_segment recent;
};

static void begin_family(struct metrics *metrics, const char *name, const char *help)
{
    metrics->name = name;
    fprintf(metrics->out, "# HELP mrcprof_%s %s\n# TYPE mrcprof_%s gauge\n", name, help, name);
}

/* Arguments may hold secrets, so only the program's name is published. With the pid it keeps apart
 * the files of several recordings, whose series node_exporter refuses if they are equal. */
static void begin_series(const struct metrics *metrics)
{
    const struct mrc_profile *profile = metrics->report->profile;
    const char *subject = report_subject(metrics->report);
    char program[4096];
    snprintf(program, sizeof program, "%.*s", (int)strcspn(subject, " "), subject);
    fprintf(metrics->out, "mrcprof_%s{program=\"", metrics->name);
    print_escaped(metrics->out, basename(program), ESCAPES, MOST_LABEL_CHARACTERS);
    fputc('"', metrics->out);
    if (profile->process_count && profile->processes[0].pid)
        fprintf(metrics->out, ",pid=\"%u\"", profile->processes[0].pid);
    if (mrc_profile_holds_instructions(profile))
        fputs(",accesses=\"instructions\"", metrics->out);
}

static void print_size(const struct metrics *metrics, double lines)
{
    fprintf(metrics->out, ",cache_bytes=\"%.0f\"", lines * metrics->report->profile->line_bytes);
}

static void end_series(const struct metrics *metrics, double value)
{
    fprintf(metrics->out, "} %.12g\n", value);
}

static void print_gauge(struct metrics *metrics, const char *name, const char *help, double value)
{
    begin_family(metrics, name, help);
    begin_series(metrics);
    end_series(metrics, value);
}

static bool is_first_mention(const struct report *report, size_t index)
{
    for (size_t at = 0; at < index; at++)
        if (report->sizes[at] == report->sizes[index])
            return false;
    return true;
}

static void print_window(const struct metrics *metrics, const char *window,
                         const struct mrc_curve *curve, size_t member)
{
    const struct report *report = metrics->report;
    for (size_t at = 0; at < report->size_count && curve->count; at++) {
        if (!is_first_mention(report, at))
            continue;
        struct mrc_point point = mrc_curve_point_at(curve, report->sizes[at]);
        double value;
        memcpy(&value, (const char *)&point + member, sizeof value);
        begin_series(metrics);
        fprintf(metrics->out, ",window=\"%s\"", window);
        print_size(metrics, report->sizes[at]);
        end_series(metrics, value);
    }
}

/* `member` is the offset of a value in a point. */
static void print_curves(struct metrics *metrics, const char *name, const char *help, size_t member)
{
    begin_family(metrics, name, help);
    print_window(metrics, "run", metrics->report->curve, member);
    print_window(metrics, "1m", &metrics->recent.curves[metrics->report->model], member);
}

/* The rank keeps apart functions whose names are equal, or equal as far as they are shown. */
static int print_functions(struct metrics *metrics)
{
    const struct report *report = metrics->report;
    struct mrc_rows *table = report_table(report, BY_FUNCTION, 0, report->blame_lines);
    if (!table)
        return -1;
    const struct mrc_row *row;
    for (size_t at = 0; at < MOST_FUNCTIONS && (row = mrc_rows_at(table, at)) && row->share > 0;
         at++) {
        if (!at)
            begin_family(metrics, "function_share_ratio",
                         "Share of the run's misses, for the functions that have the most.");
        begin_series(metrics);
        print_size(metrics, report->blame_lines);
        fprintf(metrics->out, ",rank=\"%zu\",function=\"", at + 1);
        print_escaped(metrics->out, row->name, ESCAPES, MOST_LABEL_CHARACTERS);
        fputc('"', metrics->out);
        end_series(metrics, row->share);
    }
    mrc_rows_free(table);
    return 0;
}

static void print_run(struct metrics *metrics)
{
    const struct report *report = metrics->report;
    print_gauge(metrics, "complete", "1 once the recording has ended.",
                mrc_profile_number(report->profile, "complete", 1));
    print_gauge(metrics, "too_short", "1 while there are too few samples to trust the curve.",
                report->too_short);
    print_gauge(metrics, "accesses", "Memory accesses so far, estimated when sampled.",
                round(report->summary->accesses));
    print_gauge(metrics, "data_bytes", "The most data known to be in use.",
                round(report->summary->data_lines) * report->profile->line_bytes);
    print_gauge(metrics, "phases", "Phases so far.", (double)report->phase_count);
    double overhead = mrc_share_of_cpu(report->profile, "count.overhead_s");
    if (overhead >= 0)
        print_gauge(metrics, "overhead_ratio", "CPU time added by profiling, over the target's.",
                    overhead);
}

/* The last minute in which there were accesses. It stays absent for input without a clock. */
static void summarize_recent(struct metrics *metrics)
{
    const struct report *report = metrics->report;
    struct mrc_selection selection = *report->selection;
    if (report->summary->end_ns > selection.start_ns + RECENT_NS)
        selection.start_ns = report->summary->end_ns - RECENT_NS;
    if (report->summary->end_ns)
        mrc_summarize(report->profile, &selection, &metrics->recent, NULL);
}

int write_prometheus(FILE *out, const struct report *report, struct mrc_error *error)
{
    struct metrics metrics = {.out = out, .report = report};
    print_run(&metrics);
    if (report->empty)
        return 0;
    summarize_recent(&metrics);
    print_curves(&metrics, "miss_ratio", "Misses per access in a fully associative LRU cache.",
                 offsetof(struct mrc_point, ratio));
    print_curves(&metrics, "miss_ratio_low", "The lower edge of the miss ratio's band.",
                 offsetof(struct mrc_point, low));
    print_curves(&metrics, "miss_ratio_high", "The upper edge of the miss ratio's band.",
                 offsetof(struct mrc_point, high));
    mrc_segment_free(&metrics.recent);
    return print_functions(&metrics) ? mrc_fail(error, "out of memory") : 0;
}

int prometheus_refresh(const char *path, const struct mrc_profile *profile, struct mrc_error *error)
{
    struct report report;
    struct output output;
    if (report_build(&report, profile, NULL, error))
        return -1;
    int status = output_open(&output, path, error);
    if (!status) {
        status = write_prometheus(output.stream, &report, error);
        status |= output_close(&output, !status, status ? NULL : error);
    }
    report_free(&report);
    return status;
}

#include "cli/top/snapshot.h"

#include <math.h>

#include "cli/report/json.h"
#include "cli/report/text.h"

enum { NAME_COLUMNS = 60, JSON_FUNCTIONS = 10 };

void snapshot_free(struct snapshot *snapshot)
{
    report_free(&snapshot->report);
    snapshot->ready = false;
}

void snapshot_take(struct snapshot *snapshot, const struct mrc_profile *profile,
                   const struct report_options *options)
{
    const uint64_t window_ns = TOP_WINDOW_S * UINT64_C(1000000000);
    struct report_options recent = *options;
    uint64_t end_ns = 0;
    for (size_t at = 0; at < profile->segment_count; at++)
        end_ns = profile->segments[at].end_ns > end_ns ? profile->segments[at].end_ns : end_ns;
    recent.selection.start_ns = end_ns > window_ns ? end_ns - window_ns : 0;
    recent.is_live = true;
    snapshot_free(snapshot);
    struct report *report = &snapshot->report;
    snapshot->ready = !report_build(report, profile, &recent, NULL) && !report->empty;
    snapshot->phase = snapshot->ready ? &report->phases[report->phase_count - 1] : NULL;
}

static int rank_functions(struct blame_table *table, const struct snapshot *snapshot)
{
    const struct report *report = &snapshot->report;
    const struct mrc_segment *summary = &snapshot->phase->summary;
    return blame_table_build(table, report->profile, summary, &summary->curves[report->model],
                             BY_FUNCTION, report->blame_lines);
}

static void print_ratio(FILE *out, const struct snapshot *snapshot, double lines)
{
    const struct report *report = &snapshot->report;
    struct mrc_point point =
        mrc_curve_point_at(&snapshot->phase->summary.curves[report->model], lines);
    fprintf(out, "  %s %s%s", report_size_label(report, lines).text,
            point_is_bound(&point) ? "<" : "",
            percent_label(point_is_bound(&point) ? point.high : point.ratio).text);
}

void snapshot_print_line(FILE *out, const struct snapshot *snapshot)
{
    const struct report *report = &snapshot->report;
    fprintf(out, "%7.1f s", snapshot->now_s);
    if (!snapshot->ready) {
        fputs("  no accesses seen yet\n", out);
        return;
    }
    fputs("  phase ", out);
    const char *name = snapshot->phase->name;
    print_clipped(out, name ? name : class_label(snapshot->phase->class_number).text, NAME_COLUMNS);
    for (size_t at = 0; at < report->options.size_count; at++)
        print_ratio(out, snapshot, report->sizes[at]);
    for (size_t at = 0; at < report->caches.count && !report->options.size_count; at++)
        print_ratio(out, snapshot, fmax(1, report_lines(report, report->caches.levels[at].bytes)));
    if (!report->caches.count && !report->options.size_count)
        print_ratio(out, snapshot, report->blame_lines);
    struct blame_table table;
    if (!rank_functions(&table, snapshot) && table.count && table.rows[0].share > 0) {
        fprintf(out, "  %s of misses in %s: ", percent_label(table.rows[0].share).text,
                report_size_label(report, report->blame_lines).text);
        print_clipped(out, table.rows[0].name, NAME_COLUMNS);
    }
    blame_table_free(&table);
    fputs(report->too_short ? "  (few samples)\n" : "\n", out);
}

static json_t *phase_data(const struct snapshot *snapshot)
{
    const struct report *report = &snapshot->report;
    const struct report_phase *phase = snapshot->phase;
    struct blame_table table;
    if (rank_functions(&table, snapshot))
        return NULL;
    json_t *data =
        json_pack("{sf ss so so so so so}", "start_s", 1e-9 * (double)phase->start_ns, "class",
                  class_label(phase->class_number).text, "name", json_text(phase->name), "accesses",
                  json_count(phase->summary.accesses), "curve",
                  json_curve(report, &phase->summary.curves[report->model]), "blame_cache_bytes",
                  json_count(report->blame_lines * report->profile->line_bytes), "functions",
                  json_blame(report, &table, JSON_FUNCTIONS));
    blame_table_free(&table);
    return data;
}

void snapshot_print_json(FILE *out, const struct snapshot *snapshot)
{
    json_t *data = json_pack("{sf sb so}", "time_s", snapshot->now_s, "too_short",
                             !snapshot->ready || snapshot->report.too_short, "phase",
                             snapshot->ready ? phase_data(snapshot) : json_null());
    if (!json_dumpf(data, out, JSON_COMPACT | JSON_REAL_PRECISION(9)))
        fputc('\n', out);
    json_decref(data);
}

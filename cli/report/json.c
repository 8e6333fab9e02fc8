#include "cli/report/json.h"

#include <math.h>

json_t *json_point(const struct mrc_point *point, uint32_t line_bytes)
{
    return json_pack("{so so so so so so}", "cache_bytes", json_count(point->lines * line_bytes),
                     "cache_lines", json_count(point->lines), "miss_ratio",
                     json_number(point->ratio), "low", json_number(point->low), "high",
                     json_number(point->high), "unreached", json_number(point->unreached));
}

json_t *json_curve(const struct report *report, const struct mrc_locality *locality)
{
    json_t *points = json_array();
    for (size_t at = 0; at < report->size_count; at++) {
        struct mrc_point point = report_point(report, locality, report->sizes[at]);
        if (!isnan(point.ratio))
            json_array_append_new(points, json_point(&point, report->profile->line_bytes));
    }
    return points;
}

/* `frame` becomes its caller. */
static json_t *json_frame(const struct report *report, uint32_t *frame, bool with_line)
{
    const char *file, *module;
    uint32_t line;
    const char *function = mrc_run_frame(report->run, *frame, &file, &line, &module, frame);
    return json_pack("{so so so* so}", "function", json_text(function), "file", json_text(file),
                     "line", with_line ? json_integer(line) : NULL, "module", json_text(module));
}

/* Innermost first. */
static json_t *json_stack(const struct report *report, uint32_t frame)
{
    enum { MAX_DEPTH = 256 };
    json_t *stack = json_array();
    for (int depth = 0; frame && depth < MAX_DEPTH; depth++)
        json_array_append_new(stack, json_frame(report, &frame, true));
    return stack;
}

static json_t *json_row(const struct report *report, struct mrc_row row, enum grouping by)
{
    json_t *object = json_pack("{so so so}", "name", json_text(row.name), "misses",
                               json_count(row.misses), "share", json_number(row.share));
    if (row.frame)
        json_object_update_new(object, json_frame(report, &row.frame, by != BY_FUNCTION));
    if (row.previous)
        json_object_set_new(object, "previous", json_frame(report, &row.previous, true));
    if (by == BY_OBJECT && *row.where) {
        json_object_set_new(object, "kind", json_string(row.where));
        json_object_set_new(object, "allocated_at", json_stack(report, row.allocated_at));
    }
    return object;
}

json_t *json_rows(const struct report *report, const struct mrc_rows *table, enum grouping by,
                  size_t most)
{
    json_t *rows = json_array();
    const struct mrc_row *row;
    for (size_t at = 0; at < most && (row = mrc_rows_at(table, at)) && row->share > 0; at++)
        json_array_append_new(rows, json_row(report, *row, by));
    return rows;
}

json_t *json_blame(const struct report *report, enum grouping by, size_t phase, double lines,
                   size_t most)
{
    struct mrc_rows *table = report_table(report, by, phase, lines);
    json_t *rows = table ? json_rows(report, table, by, most) : NULL;
    mrc_rows_free(table);
    return rows;
}

json_t *json_notices(const struct report *report, bool warnings)
{
    json_t *texts = json_array();
    const struct mrc_notice *notice;
    for (size_t at = 0; (notice = mrc_report_notice(report->results, at)); at++)
        if (notice->is_warning == warnings)
            json_array_append_new(texts, json_text(notice->text));
    return texts;
}

#include "cli/report/json.h"

#include <math.h>
#include <stdlib.h>

#include "cli/message.h"

json_t *json_text(const char *text)
{
    json_t *value = text ? json_string(text) : json_null();
    char *inert = NULL;
    size_t length;
    FILE *stream = value ? NULL : open_memstream(&inert, &length);
    if (stream) {
        print_inert(stream, text);
        value = fclose(stream) ? NULL : json_string(inert);
        free(inert);
    }
    return value;
}

json_t *json_number(double number)
{
    return isfinite(number) ? json_real(number) : json_null();
}

json_t *json_count(double count)
{
    return fabs(count) < 0x1p63 ? json_integer(llround(count)) : json_number(count);
}

json_t *json_point(const struct mrc_point *point, uint32_t line_bytes)
{
    return json_pack("{so so so so so so}", "cache_bytes", json_count(point->lines * line_bytes),
                     "cache_lines", json_count(point->lines), "miss_ratio",
                     json_number(point->ratio), "low", json_number(point->low), "high",
                     json_number(point->high), "unreached", json_number(point->unreached));
}

json_t *json_curve(const struct report *report, const struct mrc_curve *curve)
{
    json_t *points = json_array();
    for (size_t at = 0; at < report->size_count && curve->count; at++) {
        struct mrc_point point = mrc_curve_point_at(curve, report->sizes[at]);
        json_array_append_new(points, json_point(&point, report->profile->line_bytes));
    }
    return points;
}

static void add_frame(json_t *object, const struct mrc_frame *frame, bool with_line)
{
    json_object_set_new(object, "function", json_text(frame->function));
    json_object_set_new(object, "file", json_text(frame->file));
    if (with_line)
        json_object_set_new(object, "line", json_integer(frame->line));
    json_object_set_new(object, "module", json_text(frame->module));
}

/* Innermost first. */
static json_t *json_stack(const struct mrc_profile *profile, mrc_id id)
{
    enum { MAX_DEPTH = 256 };
    json_t *stack = json_array();
    for (int depth = 0; id && depth < MAX_DEPTH; id = profile->frames[id - 1].caller, depth++) {
        json_t *frame = json_object();
        add_frame(frame, &profile->frames[id - 1], true);
        json_array_append_new(stack, frame);
    }
    return stack;
}

static json_t *json_row(const struct mrc_profile *profile, const struct blame_row *row,
                        enum grouping by)
{
    json_t *object = json_pack("{so so so}", "name", json_text(row->name), "misses",
                               json_count(row->misses), "share", json_number(row->share));
    if (row->frame)
        add_frame(object, &profile->frames[row->frame - 1], by != BY_FUNCTION);
    if (row->previous) {
        json_t *previous = json_object();
        add_frame(previous, &profile->frames[row->previous - 1], true);
        json_object_set_new(object, "previous", previous);
    }
    if (row->object) {
        const struct mrc_object *data = &profile->objects[row->object - 1];
        json_object_set_new(object, "kind", json_string(OBJECT_KIND_NAMES[data->kind]));
        json_object_set_new(object, "allocated_at", json_stack(profile, data->allocated_at));
    }
    return object;
}

json_t *json_blame(const struct report *report, const struct blame_table *table, size_t most)
{
    json_t *rows = json_array();
    for (size_t at = 0; at < table->count && at < most && table->rows[at].share > 0; at++)
        json_array_append_new(rows, json_row(report->profile, &table->rows[at], table->by));
    return rows;
}

json_t *json_notices(const struct report *report, bool warnings)
{
    json_t *texts = json_array();
    for (size_t at = 0; at < report->notice_count; at++)
        if (report->notices[at].is_warning == warnings)
            json_array_append_new(texts, json_text(report->notices[at].text));
    return texts;
}

int json_print(FILE *out, json_t *value)
{
    /* Jansson writes a token at a time, which is slow through a stream. */
    char *text = json_dumps(value, JSON_INDENT(1) | JSON_REAL_PRECISION(12) | JSON_ENCODE_ANY);
    json_decref(value);
    if (!text)
        return -1;
    fputs(text, out);
    fputc('\n', out);
    free(text);
    return 0;
}

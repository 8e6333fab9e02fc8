/* The page's tables of what misses. */
#include <stdlib.h>

#include "analysis/report/rows.h"
#include "cli/export/page_scope.h"

/* A table keeps each row that is among the first so many at any cache size. */
enum { RUN_ROWS = 50, PART_ROWS = 15 };

/* Marks the `most` rows that miss most at one of the stored sizes. */
static void mark_leaders(bool *kept, const struct mrc_rows *table, int size, size_t most)
{
    const struct mrc_row_entry *leaders[RUN_ROWS + 1];
    size_t count = 0;
    for (const struct mrc_row_entry *row = table->entries; row < table->entries + table->count;
         row++) {
        size_t place = count;
        for (; place && leaders[place - 1]->misses_by_size[size] < row->misses_by_size[size];
             place--)
            leaders[place] = leaders[place - 1];
        leaders[place] = row;
        count += count < most;
    }
    for (size_t at = 0; at < count; at++)
        kept[leaders[at] - table->entries] |= leaders[at]->misses_by_size[size] > 0;
}

/* `lines_of` is the profile if the row is a source line, which the page links to its text. */
static json_t *row_data(const struct mrc_row_entry *entry, const struct mrc_profile *lines_of)
{
    const struct mrc_row *row = &entry->row;
    json_t *data = json_pack("{so so so}", "name", page_text(row->name), "place",
                             page_text(row->where), "misses", page_misses(entry->misses_by_size));
    const struct mrc_frame *frame =
        lines_of && row->frame ? &lines_of->frames[row->frame - 1] : NULL;
    if (frame && frame->line)
        json_object_update_new(data, json_pack("{so sI}", "file", page_text(frame->file), "line",
                                               (json_int_t)frame->line));
    return data;
}

static json_t *table_data(const struct mrc_rows *table, size_t most,
                          const struct mrc_profile *lines_of)
{
    bool *kept = calloc(table->count + 1, sizeof *kept);
    if (!kept)
        return NULL;
    double total[MRC_BLAME_SIZES] = {0};
    for (int size = 0; size < MRC_BLAME_SIZES; size++)
        mark_leaders(kept, table, size, most);
    json_t *rows = json_array();
    for (size_t at = 0; at < table->count; at++) {
        const struct mrc_row_entry *row = &table->entries[at];
        for (int size = 0; size < MRC_BLAME_SIZES; size++)
            total[size] += row->misses_by_size[size];
        if (kept[at])
            json_array_append_new(rows, row_data(row, lines_of));
    }
    free(kept);
    return json_pack("{so so}", "total", page_misses(total), "rows", rows);
}

static bool is_known(const struct mrc_segment *segment, enum grouping by)
{
    for (size_t at = 0; at < segment->blame_count; at++) {
        const struct mrc_blame *blame = &segment->blame[at];
        if (by == BY_OBJECT ? blame->object : by == BY_PAIR ? blame->previous : blame->frame)
            return true;
    }
    return false;
}

static int group(struct mrc_rows *table, const struct page *page, const struct scope *scope,
                 enum grouping by)
{
    const struct report *report = page->report;
    const struct mrc_curve *curve = &scope->segment->curves[report->model];
    struct mrc_rows_options options = report_table_options(report, by, report->blame_lines);
    if (by != BY_FIELD)
        return mrc_group_blame(table, report->profile, scope->segment, curve, &options,
                               report->blame_lines);
    if (mrc_fields_count(page->fields, scope->selection, scope->segment))
        return -1;
    return mrc_group_members(table, page->fields, scope->segment, curve, report->blame_lines);
}

static json_t *grouped(const struct page *page, const struct scope *scope, enum grouping by)
{
    struct mrc_rows *table = calloc(1, sizeof *table);
    json_t *data = NULL;
    if (table && !group(table, page, scope, by))
        data = table_data(table, scope->is_whole ? RUN_ROWS : PART_ROWS,
                          by == BY_LINE ? page->report->profile : NULL);
    mrc_rows_free(table);
    return data;
}

json_t *page_tables(const struct page *page, const struct scope *scope)
{
    static const enum grouping groupings[] = {BY_FUNCTION, BY_LINE, BY_OBJECT, BY_FIELD, BY_PAIR};
    json_t *tables = json_object();
    for (size_t at = 0; at < sizeof groupings / sizeof *groupings; at++) {
        enum grouping by = groupings[at];
        if ((by == BY_FIELD ? page->fields != NULL : is_known(page->report->summary, by)) &&
            json_object_set_new(tables, GROUPING_NAMES[by - BY_FUNCTION],
                                grouped(page, scope, by))) {
            json_decref(tables);
            return NULL;
        }
    }
    return tables;
}

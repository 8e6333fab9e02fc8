/* The misses of each line of the user's source, for the page to show beside its text. */
#include <stdlib.h>

#include "analysis/profile/library_code.h"
#include "cli/export/page_scope.h"
#include "cli/export/stacks.h"

enum { RUN_LINES = 1000, PART_LINES = 100 };

struct line_misses {
    struct page_line line;
    double own[MRC_BLAME_SIZES], called[MRC_BLAME_SIZES];
    double weight;
    const struct frame_misses *last_row; /* a recursive stack counts once */
};

/* Library code that was inlined into a line counts as the line's own. */
static int add_stack(struct mrc_table *lines, const struct mrc_profile *profile,
                     const struct frame_misses *row)
{
    mrc_id own = mrc_profile_own_frame(profile, row->frame), id = own;
    for (int depth = 0; id && depth < MAX_STACK_DEPTH;
         depth++, id = frame_of(profile, id)->caller) {
        const struct mrc_frame *frame = frame_of(profile, id);
        if (!frame->line || !*frame->file)
            continue;
        struct line_misses *line =
            mrc_table_get(lines, &(struct page_line){frame->file, frame->line});
        if (!line)
            return -1;
        if (line->last_row != row)
            page_add_misses(id == own ? line->own : line->called, row->misses);
        line->last_row = row;
    }
    return 0;
}

static double weight_of(const struct page *page, const struct scope *scope,
                        const struct line_misses *line)
{
    if (mrc_is_library_source(line->line.file))
        return 0;
    /* Every caller of a heavy line is as heavy, and would crowd out the lines that miss. */
    return page_weight(page, scope, line->own) + page_weight(page, scope, line->called) / 10;
}

static int by_weight(const void *a, const void *b)
{
    const struct line_misses *first = a, *second = b;
    return (first->weight < second->weight) - (first->weight > second->weight);
}

/* The heaviest come first, and so their files have the first claim on the room for text. */
static json_t *heaviest(struct page *page, const struct scope *scope, struct line_misses *lines,
                        size_t count)
{
    for (size_t at = 0; at < count; at++)
        lines[at].weight = weight_of(page, scope, &lines[at]);
    if (count)
        qsort(lines, count, sizeof *lines, by_weight);
    size_t most = scope->is_whole ? RUN_LINES : PART_LINES;
    json_t *list = json_array();
    for (size_t at = 0; at < count && at < most && lines[at].weight > 0; at++) {
        const struct line_misses *line = &lines[at];
        if (!mrc_table_get(&page->lines, &line->line) ||
            json_array_append_new(list,
                                  json_pack("[oIoo]", page_name(page, line->line.file),
                                            (json_int_t)line->line.number, page_misses(line->own),
                                            page_misses(line->called)))) {
            json_decref(list);
            return NULL;
        }
    }
    return list;
}

json_t *page_lines(struct page *page, const struct scope *scope)
{
    struct mrc_table lines = {.key_bytes = sizeof(struct page_line),
                              .entry_bytes = sizeof(struct line_misses)};
    const struct frame_misses *rows = scope->frames.entries;
    int status = 0;
    for (size_t at = 0; at < scope->frames.count && !status && !page->report->options.no_source;
         at++)
        status = add_stack(&lines, page->report->profile, &rows[at]);
    json_t *list = status ? NULL : heaviest(page, scope, lines.entries, lines.count);
    mrc_table_free(&lines);
    return list;
}

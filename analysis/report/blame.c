/* Misses divided among code or data. */
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "analysis/profile/library_code.h"
#include "analysis/report/rows.h"
#include "base/table.h"

const char *const MRC_OBJECT_KIND_NAMES[] = {"heap", "global", "stack", "file", "other"};

static const char UNKNOWN[] = "(unknown)";

/* Where a size lies between two of those that blame is kept at. */
struct position {
    int below, above;
    double share_above;
};

static struct position position_of(const struct mrc_curve *curve, double lines)
{
    int below = lines > 1 ? ilogb(lines) : 0;
    if (below >= MRC_BLAME_SIZES - 1)
        return (struct position){MRC_BLAME_SIZES - 1, MRC_BLAME_SIZES - 1, 0};
    double top = mrc_curve_point_at(curve, ldexp(1, below)).ratio;
    double bottom = mrc_curve_point_at(curve, ldexp(2, below)).ratio;
    double share = top > bottom ? (top - mrc_curve_point_at(curve, lines).ratio) / (top - bottom)
                                : lines / ldexp(1, below) - 1;
    return (struct position){below, below + 1, fmin(1, fmax(0, share))};
}

static double between(struct position position, double below, double above)
{
    return below * (1 - position.share_above) + above * position.share_above;
}

double mrc_blame_misses_at(const struct mrc_blame *row, const struct mrc_curve *curve, double lines)
{
    struct position position = position_of(curve, lines);
    return between(position, row->misses[position.below], row->misses[position.above]);
}

double mrc_misses_between(const double *misses, const struct mrc_curve *curve, double lines)
{
    struct position position = position_of(curve, lines);
    return between(position, misses[position.below], misses[position.above]);
}

/* A profile keeps each name once, so equal names have equal addresses. */
struct place {
    const char *function, *module, *file;
    uint64_t line;
};

struct group_key {
    struct place access, previous;
    uint64_t object;
};

struct group {
    struct group_key key;
    struct mrc_row_entry entry;
};

static struct place place_of(const struct mrc_profile *profile, mrc_id id, bool with_line)
{
    if (!id)
        return (struct place){0};
    const struct mrc_frame *frame = &profile->frames[id - 1];
    return (struct place){frame->function, frame->module, with_line ? frame->file : NULL,
                          with_line ? frame->line : 0};
}

static int add_to_group(struct mrc_table *groups, const struct mrc_profile *profile,
                        const struct mrc_blame *blame, const struct mrc_rows_options *options)
{
    enum mrc_grouping by = options->by;
    mrc_id frame = by == MRC_BY_OBJECT ? 0 : blame->frame,
           object = by == MRC_BY_OBJECT ? blame->object : 0;
    mrc_id previous = by == MRC_BY_PAIR ? blame->previous : 0;
    if (by == MRC_BY_FUNCTION)
        frame = mrc_profile_outer_frame(profile, frame);
    if (options->own_lines) {
        frame = mrc_profile_own_frame(profile, frame);
        previous = mrc_profile_own_frame(profile, previous);
    }
    struct group_key key = {place_of(profile, frame, by != MRC_BY_FUNCTION),
                            place_of(profile, previous, true), object};
    struct group *group = mrc_table_get(groups, &key);
    if (!group)
        return -1;
    /* Debug information may be read only later in a run, so prefer a frame that has a file. */
    if (!group->entry.row.frame || *profile->frames[frame - 1].file)
        group->entry.row.frame = frame;
    group->entry.row.previous = previous;
    for (int size = 0; size < MRC_BLAME_SIZES; size++)
        group->entry.misses_by_size[size] += blame->misses[size];
    return 0;
}

__attribute__((format(printf, 1, 2))) static char *text_of(const char *format, ...)
{
    char *text;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    return length < 0 ? NULL : text;
}

static char *line_name(const struct mrc_frame *frame, const char *otherwise)
{
    if (frame && *frame->file && frame->line)
        return text_of("%s:%u", basename(frame->file), frame->line);
    return strdup(frame ? frame->function : otherwise);
}

static void name_object(struct mrc_row *row, const struct mrc_object *object)
{
    row->allocated_at = object ? object->allocated_at : 0;
    row->name = strdup(object ? object->name : UNKNOWN);
    row->where = strdup(object ? MRC_OBJECT_KIND_NAMES[object->kind] : "");
}

static void name_pair(struct mrc_row *row, const struct mrc_frame *use,
                      const struct mrc_frame *reuse)
{
    static const char unseen[] = "(no use seen)";
    char *first = line_name(use, unseen), *second = line_name(reuse, UNKNOWN);
    row->name = first && second ? text_of("%s -> %s", first, second) : NULL;
    row->where = use && reuse ? text_of("%s -> %s", use->function, reuse->function)
                              : strdup(reuse ? reuse->function : "");
    free(first);
    free(second);
}

static void name_row(struct mrc_row *row, const struct mrc_profile *profile, enum mrc_grouping by,
                     size_t object)
{
    const struct mrc_frame *frame = row->frame ? &profile->frames[row->frame - 1] : NULL;
    if (by == MRC_BY_OBJECT) {
        name_object(row, object ? &profile->objects[object - 1] : NULL);
    } else if (by == MRC_BY_PAIR) {
        name_pair(row, row->previous ? &profile->frames[row->previous - 1] : NULL, frame);
    } else if (!frame) {
        row->name = strdup(UNKNOWN);
        row->where = strdup("");
    } else if (by == MRC_BY_LINE) {
        row->name = line_name(frame, UNKNOWN);
        row->where =
            strdup(*frame->file && frame->line ? frame->function : basename(frame->module));
    } else {
        row->name = strdup(frame->function);
        row->where = strdup(basename(*frame->file ? frame->file : frame->module));
    }
}

static int by_misses(const void *a, const void *b)
{
    const struct mrc_row *first = a, *second = b;
    if (first->misses != second->misses)
        return first->misses < second->misses ? 1 : -1;
    return strcmp(first->name, second->name);
}

void mrc_rank_rows(struct mrc_rows *rows, const struct mrc_segment *segment,
                   const struct mrc_curve *curve, double lines)
{
    struct position position = position_of(curve, lines);
    struct mrc_row_entry *end = rows->entries + rows->count;
    double total = 0;
    for (struct mrc_row_entry *entry = rows->entries; entry < end; entry++) {
        entry->row.misses = between(position, entry->misses_by_size[position.below],
                                    entry->misses_by_size[position.above]);
        total += entry->row.misses;
    }
    double misses =
        curve->count ? mrc_curve_point_at(curve, lines).ratio * segment->accesses : total;
    for (struct mrc_row_entry *entry = rows->entries; entry < end; entry++) {
        entry->row.share = total > 0 ? entry->row.misses / total : 0;
        entry->row.misses = entry->row.share * misses;
    }
    qsort(rows->entries, rows->count, sizeof *rows->entries, by_misses);
}

int mrc_group_blame(struct mrc_rows *rows, const struct mrc_profile *profile,
                    const struct mrc_segment *segment, const struct mrc_curve *curve,
                    const struct mrc_rows_options *options, double lines)
{
    struct mrc_table groups = {.key_bytes = sizeof(struct group_key),
                               .entry_bytes = sizeof(struct group)};
    bool failed = false;
    for (size_t at = 0; at < segment->blame_count && !failed; at++)
        failed = add_to_group(&groups, profile, &segment->blame[at], options);
    rows->entries = calloc(groups.count + 1, sizeof *rows->entries);
    failed |= !rows->entries;
    for (; rows->count < groups.count && !failed; rows->count++) {
        struct group *group = (struct group *)groups.entries + rows->count;
        name_row(&group->entry.row, profile, options->by, group->key.object);
        rows->entries[rows->count] = group->entry;
        failed = !group->entry.row.name || !group->entry.row.where;
    }
    mrc_table_free(&groups);
    if (!failed)
        mrc_rank_rows(rows, segment, curve, lines);
    return failed ? -1 : 0;
}

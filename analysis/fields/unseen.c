/* Sites for the source lines that miss, but that no excerpt caught. Their instructions are looked
 * up in the program, and serve if they all access one type. */
#include <stdlib.h>

#include "analysis/fields/sites.h"
#include "base/array.h"

#define LEAST_SHARE 0.001

enum { MOST_ACCESSES = 64 };

/* A profile keeps each name once, so equal names have equal addresses. */
struct line_key {
    const char *function, *module, *file;
    uint64_t line;
};

struct line {
    struct line_key key;
    mrc_id frame;
    bool is_seen;
    double misses[MRC_BLAME_SIZES];
};

static struct line *line_of(struct mrc_table *lines, const struct mrc_profile *profile, mrc_id id)
{
    const struct mrc_frame *frame = &profile->frames[id - 1];
    struct line *line = mrc_table_get(
        lines, &(struct line_key){frame->function, frame->module, frame->file, frame->line});
    if (line)
        line->frame = id;
    return line;
}

static int gather(struct mrc_table *lines, double *total, const struct mrc_fields *fields)
{
    const struct mrc_profile *profile = fields->profile;
    struct line *line;
    for (const struct mrc_segment *segment = profile->segments;
         segment < profile->segments + profile->segment_count; segment++)
        for (size_t at = 0; at < segment->blame_count; at++) {
            const struct mrc_blame *row = &segment->blame[at];
            if (!row->frame)
                continue;
            if (!(line = line_of(lines, profile, row->frame)))
                return -1;
            for (int size = 0; size < MRC_BLAME_SIZES; size++) {
                line->misses[size] += row->misses[size];
                total[size] += row->misses[size];
            }
        }
    for (size_t at = 0; at < fields->site_count; at++) {
        mrc_id frame = fields->sites[at].site->frame;
        if (frame && (line = line_of(lines, profile, frame)))
            line->is_seen = true;
    }
    return 0;
}

static bool matters(const struct line *line, const double *total)
{
    for (int size = 0; size < MRC_BLAME_SIZES; size++)
        if (line->misses[size] > LEAST_SHARE * total[size])
            return true;
    return false;
}

static bool are_alike(const struct field_access *accesses, size_t count)
{
    const struct field_type *first = accesses->place.type;
    for (size_t at = 1; at < count; at++) {
        const struct field_type *type = accesses[at].place.type;
        if (!field_same_type(first, type) &&
            !(first && type && first->kind != FIELD_STRUCT && type->kind != FIELD_STRUCT))
            return false;
    }
    return true;
}

static int add_line(struct mrc_fields *fields, const struct line *line)
{
    const struct mrc_profile *profile = fields->profile;
    struct field_access accesses[MOST_ACCESSES];
    const char *function =
        profile->frames[mrc_profile_outer_frame(profile, line->frame) - 1].function;
    size_t count = field_accesses_of_line(
        &fields->programs, function, &profile->frames[line->frame - 1], accesses, MOST_ACCESSES);
    if (!count || !are_alike(accesses, count))
        return 0;
    for (size_t at = 0; at < count; at++) {
        if (!mrc_reserve(&fields->unseen, &fields->unseen_capacity, fields->unseen_count,
                         sizeof *fields->unseen))
            return -1;
        fields->unseen[fields->unseen_count++] = (struct mrc_site){
            .frame = line->frame, .code = accesses[at].code, .width = accesses[at].width};
    }
    return 0;
}

int field_find_unseen_sites(struct mrc_fields *fields)
{
    struct mrc_table lines = {.key_bytes = sizeof(struct line_key),
                              .entry_bytes = sizeof(struct line)};
    double total[MRC_BLAME_SIZES] = {0};
    int status = gather(&lines, total, fields);
    for (size_t at = 0; at < lines.count && !status; at++) {
        const struct line *line = (const struct line *)lines.entries + at;
        if (!line->is_seen && line->key.line && matters(line, total))
            status = add_line(fields, line);
    }
    mrc_table_free(&lines);
    return status;
}

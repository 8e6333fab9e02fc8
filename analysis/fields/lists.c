/* Members' names, for sentences. */
#include <stdio.h>
#include <string.h>

#include "analysis/fields/sites.h"

enum { LINE_BYTES = 64 };

static void append(char *text, size_t capacity, const char *owner, const char *path)
{
    static const char more[] = ", ...";
    size_t used = strlen(text);
    if (used >= strlen("...") && !strcmp(text + used - strlen("..."), "..."))
        return;
    size_t length = (size_t)snprintf(text + used, capacity - used, "%s%s%s%s", used ? ", " : "",
                                     owner, *owner ? "." : "", path);
    if (used + length + sizeof more > capacity)
        snprintf(text + used, capacity - used, "%s", used ? more : "...");
}

size_t mrc_struct_list(const struct mrc_struct *record, unsigned group, char *text, size_t capacity)
{
    size_t count = 0;
    *text = '\0';
    for (const struct mrc_member *member = record->members;
         member < record->members + record->member_count; member++)
        if (member->group == group) {
            append(text, capacity, "", member->path);
            count++;
        }
    return count;
}

bool mrc_fields_list_bytes(const struct mrc_fields *fields, mrc_id object, uint64_t offset,
                           uint64_t bytes, char *text, size_t capacity)
{
    const struct field_type *type = fields->objects[object].type;
    *text = '\0';
    if (!type)
        return false;
    struct field_layout layout = field_layout_of(type);
    bool listed[FIELD_MAX_LEAVES] = {0};
    for (unsigned byte = 0; byte < LINE_BYTES; byte++) {
        struct field_place place = field_place_in_object(fields, object, offset + byte);
        uint8_t covered[FIELD_MAX_LEAVES];
        if (!(bytes >> byte & 1) || !place.type || !field_cover(&layout, place, 1, covered))
            continue;
        for (size_t at = 0; at < layout.count; at++) {
            if (covered[at] && !listed[at])
                append(text, capacity, type->name, layout.leaves[at].path);
            listed[at] |= covered[at];
        }
    }
    field_layout_free(&layout);
    return *text;
}

static const struct field_site *busiest_site(const struct mrc_fields *fields, mrc_id frame,
                                             mrc_id object)
{
    const struct field_site *best = NULL;
    for (const struct field_site *site = fields->sites; site < fields->sites + fields->site_count;
         site++)
        if (site->record && site->site->frame == frame && site->site->object == object &&
            (!best ||
             site->site->counts[MRC_COUNT_FETCHES] > best->site->counts[MRC_COUNT_FETCHES]))
            best = site;
    return best;
}

static const struct mrc_struct *list_beside(const struct mrc_fields *fields,
                                            const struct field_site *lead, bool whole_loop,
                                            char *text, size_t capacity)
{
    bool used[FIELD_MAX_LEAVES] = {0};
    *text = '\0';
    if (!lead)
        return NULL;
    for (const struct field_site *site = fields->sites; site < fields->sites + fields->site_count;
         site++) {
        bool is_beside = site->site->frame == lead->site->frame ||
                         (whole_loop && !memcmp(&site->loop, &lead->loop, sizeof site->loop));
        for (size_t at = 0; is_beside && site->record == lead->record && at < site->use_count; at++)
            used[fields->uses[site->first_use + at].member] = true;
    }
    const struct mrc_struct *record = &lead->record->shown;
    for (size_t at = 0; at < record->member_count; at++)
        if (used[at])
            append(text, capacity, whole_loop ? "" : record->name, record->members[at].path);
    return record;
}

bool mrc_fields_list_line(const struct mrc_fields *fields, mrc_id frame, mrc_id object, char *text,
                          size_t capacity)
{
    return list_beside(fields, busiest_site(fields, frame, object), false, text, capacity);
}

const struct mrc_struct *mrc_fields_list_loop(const struct mrc_fields *fields, mrc_id frame,
                                              mrc_id object, char *text, size_t capacity)
{
    return list_beside(fields, busiest_site(fields, frame, object), true, text, capacity);
}

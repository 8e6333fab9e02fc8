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

size_t mrc_struct_list(const struct mrc_struct *record, int group, char *text, size_t capacity)
{
    size_t count = 0;
    *text = '\0';
    for (const struct mrc_member *member = record->members;
         member < record->members + record->member_count; member++)
        if (group == MRC_HOT_MEMBERS ? member->is_hot : member->group == (unsigned)group) {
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

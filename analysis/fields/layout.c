#include "analysis/fields/layout.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/array.h"

enum { PATH_BYTES = 256, WIDEST_ACCESS = 64, MOST_VISITS = 16 * FIELD_MAX_LEAVES };

struct listing {
    struct field_layout layout;
    int visits;
};

static bool add_leaf(struct field_layout *layout, struct field_leaf leaf)
{
    if (layout->count == FIELD_MAX_LEAVES ||
        !mrc_reserve(&layout->leaves, &layout->capacity, layout->count, sizeof leaf) ||
        !(leaf.path = strdup(leaf.path)))
        return false;
    layout->leaves[layout->count++] = leaf;
    return true;
}

static void drop_leaves_from(struct field_layout *layout, size_t first)
{
    while (layout->count > first)
        free(layout->leaves[--layout->count].path);
}

/* Nobody can rearrange the inside of a std::string or a Vec, and an atomic's says nothing more. */
static bool is_better_whole(const struct field_type *type, const struct field_layout *layout,
                            size_t first, size_t path_length)
{
    if (layout->count - first < 2 || !strncmp(type->name, "Vec<", strlen("Vec<")))
        return true;
    const char *inner = layout->leaves[first].path + path_length;
    return strstr(inner, "._M_") || (strstr(inner, ".__") && inner[strlen(inner) - 1] == '_');
}

/* A union without a name goes by those of its members. */
static void name_union(char *path, const struct field_type *type)
{
    for (size_t at = 0; at < type->member_count; at++) {
        size_t used = strlen(path);
        snprintf(path + used, PATH_BYTES - used, "%s%s",
                 at     ? "|"
                 : used ? "."
                        : "",
                 type->members[at].name ?: "...");
    }
}

static void list_members(struct listing *listing, const struct field_type *type,
                         struct field_leaf outer)
{
    for (const struct field_member *member = type->members;
         member < type->members + type->member_count && ++listing->visits < MOST_VISITS; member++) {
        char path[PATH_BYTES];
        const struct field_type *inner = member->type;
        while (inner->kind == FIELD_ARRAY)
            inner = inner->element;
        snprintf(path, sizeof path, "%s%s%s%s", outer.path, *outer.path && member->name ? "." : "",
                 member->name ?: "", inner == member->type ? "" : "[]");
        struct field_leaf leaf = {path, outer.offset + member->offset,
                                  member->bytes ?: inner->bytes, outer.copies};
        size_t first = listing->layout.count;
        if (inner->kind == FIELD_STRUCT && inner->bytes)
            list_members(listing, inner,
                         (struct field_leaf){path, leaf.offset, 0,
                                             leaf.copies * (leaf.bytes / inner->bytes)});
        else if (!member->name)
            name_union(path, inner);
        if (inner->kind != FIELD_STRUCT ||
            (member->name && is_better_whole(inner, &listing->layout, first, strlen(path)))) {
            drop_leaves_from(&listing->layout, first);
            add_leaf(&listing->layout, leaf);
        }
    }
}

static int by_offset(const void *a, const void *b)
{
    const struct field_leaf *first = a, *second = b;
    return (first->offset > second->offset) - (first->offset < second->offset)
               ?: strcmp(first->path, second->path);
}

struct field_layout field_layout_of(const struct field_type *type)
{
    struct listing listing = {0};
    if (type->kind == FIELD_STRUCT)
        list_members(&listing, type, (struct field_leaf){.path = "", .copies = 1});
    if (listing.layout.count) /* Rust lays members out in an order of its own */
        qsort(listing.layout.leaves, listing.layout.count, sizeof(struct field_leaf), by_offset);
    return listing.layout;
}

void field_layout_free(struct field_layout *layout)
{
    drop_leaves_from(layout, 0);
    free(layout->leaves);
}

unsigned field_cover(const struct field_layout *layout, struct field_place place, unsigned width,
                     uint8_t covered[FIELD_MAX_LEAVES])
{
    unsigned total = 0;
    uint64_t offset;
    memset(covered, 0, layout->count);
    for (unsigned byte = 0; byte < width && byte < WIDEST_ACCESS && field_locate(place, &offset);
         byte++, place.offset++)
        for (size_t at = 0; at < layout->count && layout->leaves[at].offset <= offset; at++) {
            bool holds = offset - layout->leaves[at].offset < layout->leaves[at].bytes;
            covered[at] += holds;
            total += holds;
        }
    return total;
}

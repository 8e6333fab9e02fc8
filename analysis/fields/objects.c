/* The types of whole data objects. With one, the offsets that a site was seen to access name its
 * members, even in code that has no debug information, such as memcpy. */
#include <stdlib.h>
#include <sys/param.h>

#include "analysis/fields/sites.h"

static const struct mrc_object *object_of(const struct mrc_fields *fields,
                                          const struct mrc_site *site)
{
    bool has_offsets = site->object && site->block && site->offset_count;
    return has_offsets ? &fields->profile->objects[site->object - 1] : NULL;
}

/* A library may access the program's variable, so each module that has a site is asked. */
static const struct field_type *global_type(struct mrc_fields *fields,
                                            const struct mrc_table *modules, const char *name,
                                            uint64_t address)
{
    const struct field_type *type = NULL;
    for (size_t at = 0; at < modules->count && !type; at++)
        type = field_type_of_global(&fields->programs, ((const char **)modules->entries)[at], name,
                                    address);
    return type;
}

static int type_globals(struct mrc_fields *fields)
{
    struct mrc_table modules = {.key_bytes = sizeof(char *), .entry_bytes = sizeof(char *)};
    int status = 0;
    for (size_t at = 0; at < fields->site_count && !status; at++) {
        mrc_id frame = fields->sites[at].site->frame;
        status =
            frame && !mrc_table_get(&modules, &fields->profile->frames[frame - 1].module) ? -1 : 0;
    }
    for (size_t at = 0; at < fields->site_count; at++) {
        const struct mrc_site *site = fields->sites[at].site;
        const struct mrc_object *object = object_of(fields, site);
        if (object && object->kind == MRC_OBJECT_GLOBAL && !fields->objects[site->object].high)
            fields->objects[site->object] = (struct field_object){
                .type = global_type(fields, &modules, object->name, site->block),
                .high = UINT64_MAX};
    }
    mrc_table_free(&modules);
    return status;
}

/* Whether a site of the heap knows how far into its struct it is. */
static bool can_lend(const struct mrc_fields *fields, const struct field_site *site)
{
    const struct mrc_object *object = object_of(fields, site->site);
    const struct field_place *place = &site->place;
    return object && object->kind == MRC_OBJECT_HEAP && place->type &&
           place->type->kind == FIELD_STRUCT && place->type->member_count > 1 &&
           place->stride % (int64_t)place->type->bytes == 0 && !field_is_outside(*place);
}

/* Where the site's struct begins in the object, at one of its accesses. */
static uint64_t start_of(const struct field_site *site, size_t access)
{
    int64_t bytes = (int64_t)site->place.type->bytes;
    return site->site->offsets[access] - (uint64_t)((site->place.offset % bytes + bytes) % bytes);
}

static bool agrees(const struct field_object *object, const struct field_site *site)
{
    for (size_t access = 0; access < site->site->offset_count; access++) {
        struct field_place place = {object->type, (int64_t)(start_of(site, access) - object->phase),
                                    0};
        if (!field_is_start_of(place, site->place.type))
            return false;
    }
    return true;
}

/* Extends the object's range over the element at an offset. */
static void cover(struct field_object *object, uint64_t offset)
{
    uint64_t bytes = object->type->bytes, into = (offset + bytes - object->phase) % bytes;
    object->low = MIN(object->low, offset - MIN(offset, into));
    object->high = MAX(object->high, offset - into + bytes - 1);
}

static void cover_site(struct field_object *object, const struct mrc_site *site)
{
    for (size_t at = 0; at < site->offset_count; at++)
        cover(object, site->offsets[at]);
    /* Otherwise its lowest and highest addresses may be in other blocks. */
    if (site->stride && !site->breaks && site->low >= site->block) {
        cover(object, site->low - site->block);
        cover(object, site->high - site->block);
    }
}

/* The largest type is lent, unless a site finds another where that has none: the object is then a
 * pool of many. And it holds only as far as such sites went, since a header may have data after it.
 */
static void lend_types(struct mrc_fields *fields)
{
    const struct field_site *end = fields->sites + fields->site_count;
    for (const struct field_site *site = fields->sites; site < end; site++) {
        struct field_object *object = &fields->objects[site->site->object];
        const struct field_type *type = site->place.type;
        if (can_lend(fields, site) && (!object->type || type->bytes > object->type->bytes))
            *object = (struct field_object){type, start_of(site, 0) % type->bytes, UINT64_MAX, 0};
    }
    for (const struct field_site *site = fields->sites; site < end; site++) {
        struct field_object *object = &fields->objects[site->site->object];
        if (!object->type || !can_lend(fields, site))
            continue;
        cover_site(object, site->site);
        if (!agrees(object, site))
            object->type = NULL;
    }
}

int field_type_objects(struct mrc_fields *fields)
{
    if (!(fields->objects = calloc(fields->profile->object_count + 1, sizeof *fields->objects)))
        return -1;
    lend_types(fields);
    return type_globals(fields);
}

struct field_place field_place_in_object(const struct mrc_fields *fields, mrc_id id,
                                         uint64_t offset)
{
    const struct field_object *object = &fields->objects[id];
    if (offset < object->low || offset > object->high || offset >> 48)
        return (struct field_place){0};
    return (struct field_place){object->type, (int64_t)(offset - object->phase), 0};
}

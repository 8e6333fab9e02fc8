#include "analysis/fields/sites.h"

#include <stdlib.h>
#include <string.h>

#include "analysis/blame/build_ids.h"
#include "analysis/profile/kind.h"
#include "base/array.h"

enum { MOST_STRUCTS = 4096 };

static struct field_struct *new_struct(const struct field_type *type)
{
    struct field_layout layout = field_layout_of(type);
    struct field_struct *record =
        calloc(1, sizeof *record + layout.count * sizeof(struct mrc_member));
    if (!record) {
        field_layout_free(&layout);
        return NULL;
    }
    struct mrc_member *members = (struct mrc_member *)(record + 1);
    *record = (struct field_struct){{.name = type->name,
                                     .bytes = type->bytes,
                                     .member_count = layout.count,
                                     .members = members},
                                    type,
                                    layout};
    for (size_t at = 0; at < layout.count; at++) {
        const struct field_leaf *leaf = &layout.leaves[at];
        members[at] = (struct mrc_member){.path = leaf->path,
                                          .offset = leaf->offset,
                                          .bytes = leaf->bytes,
                                          .copies = leaf->copies};
    }
    return record;
}

/* NULL unless the type has members to tell apart. */
static struct field_struct *struct_for(struct mrc_fields *fields, const struct field_type *type)
{
    if (!type || type->kind != FIELD_STRUCT)
        return NULL;
    size_t at = 0;
    while (at < fields->struct_count && !field_same_type(fields->structs[at]->type, type))
        at++;
    if (at == fields->struct_count) {
        if (at == MOST_STRUCTS ||
            !mrc_reserve(&fields->structs, &fields->struct_capacity, at, sizeof(void *)) ||
            !(fields->structs[at] = new_struct(type)))
            return NULL;
        fields->struct_count++;
    }
    return fields->structs[at]->layout.count > 1 ? fields->structs[at] : NULL;
}

/* The places are all of one type, and equally likely. */
static int add_uses(struct mrc_fields *fields, struct field_site *site,
                    const struct field_place *places, size_t count)
{
    struct field_struct *record = struct_for(fields, places->type);
    site->cause = record ? MRC_UNTYPED_NO_POSITION : MRC_UNTYPED_SCALAR;
    if (!record)
        return 0;
    float accesses[FIELD_MAX_LEAVES] = {0}, bytes[FIELD_MAX_LEAVES] = {0}, total = 0;
    for (size_t at = 0; at < count; at++) {
        uint8_t covered[FIELD_MAX_LEAVES];
        total += (float)field_cover(&record->layout, places[at], site->site->width ?: 1, covered);
        for (size_t member = 0; member < record->layout.count; member++) {
            accesses[member] += covered[member] ? 1.0F / (float)count : 0;
            bytes[member] += (float)covered[member];
        }
    }
    site->first_use = fields->use_count;
    for (uint32_t member = 0; member < record->layout.count; member++) {
        if (!bytes[member])
            continue;
        if (!mrc_reserve(&fields->uses, &fields->use_capacity, fields->use_count,
                         sizeof *fields->uses))
            return -1;
        fields->uses[fields->use_count++] =
            (struct field_use){member, accesses[member], bytes[member] / total};
        site->use_count++;
        site->record = record;
    }
    return 0;
}

/* Past its struct, a place is in the next one only if the site walks along an array of them. */
static bool is_credible(const struct field_site *site)
{
    int64_t stride = site->site->stride;
    return !field_is_outside(site->place) || site->place.type->kind != FIELD_STRUCT ||
           (stride && stride % (int64_t)site->place.type->bytes == 0);
}

static int resolve(struct mrc_fields *fields, struct field_site *site)
{
    const struct mrc_site *seen = site->site;
    struct field_place places[MRC_SITE_OFFSETS];
    size_t count = 0;
    for (size_t at = 0; seen->block && at < seen->offset_count; at++) {
        places[count] = field_place_in_object(fields, seen->object, seen->offsets[at]);
        count += places[count].type != NULL;
    }
    /* An array of bytes may be a pool, in which the code knows better. */
    if (count && (struct_for(fields, places->type) || !site->place.type))
        return add_uses(fields, site, places, count);
    return site->place.type && is_credible(site) ? add_uses(fields, site, &site->place, 1) : 0;
}

static void read_code(struct mrc_fields *fields, struct field_site *site)
{
    const struct mrc_profile *profile = fields->profile;
    const struct mrc_frame *frame =
        &profile->frames[mrc_profile_outer_frame(profile, site->site->frame) - 1];
    struct field_access access =
        field_access_at(&fields->programs, frame->module, site->site->code, &site->cause);
    site->place = access.place;
    site->loop = (struct field_loop){frame->function, access.loop};
}

static int add_sites(struct mrc_fields *fields, const struct mrc_excerpt *excerpt,
                     const struct mrc_site *sites, size_t count)
{
    for (size_t at = 0; at < count; at++) {
        if (!mrc_reserve(&fields->sites, &fields->site_capacity, fields->site_count,
                         sizeof *fields->sites))
            return -1;
        struct field_site *site = &fields->sites[fields->site_count++];
        *site = (struct field_site){
            .site = &sites[at], .excerpt = excerpt, .cause = MRC_UNTYPED_NO_DEBUG_INFO};
        if (sites[at].frame)
            read_code(fields, site);
    }
    return 0;
}

static int list_sites(struct mrc_fields *fields)
{
    const struct mrc_profile *profile = fields->profile;
    for (size_t at = 0; at < profile->excerpt_count; at++) {
        const struct mrc_excerpt *excerpt = &profile->excerpts[at];
        if (add_sites(fields, excerpt, excerpt->sites, excerpt->site_count))
            return -1;
    }
    return field_find_unseen_sites(fields)
               ?: add_sites(fields, NULL, fields->unseen, fields->unseen_count);
}

const char *mrc_fields_lack(const struct mrc_profile *profile)
{
    if (mrc_profile_holds_instructions(profile))
        return "it holds instruction fetches, which access no fields; record the data accesses";
    for (size_t at = 0; at < profile->fact_count; at++)
        if (!strncmp(profile->facts[at].key, MRC_MODULE_PREFIX, strlen(MRC_MODULE_PREFIX)))
            return NULL;
    return "it does not say which build of the program ran, so no types can be read; record again";
}

struct mrc_fields *mrc_fields_new(const struct mrc_profile *profile)
{
    struct mrc_fields *fields = calloc(1, sizeof *fields);
    if (!fields)
        return NULL;
    fields->profile = fields->programs.profile = profile;
    int status = list_sites(fields) || field_type_objects(fields);
    for (size_t at = 0; at < fields->site_count && !status; at++)
        status = resolve(fields, &fields->sites[at]);
    if (!status)
        return fields;
    mrc_fields_free(fields);
    return NULL;
}

void mrc_fields_free(struct mrc_fields *fields)
{
    if (!fields)
        return;
    for (size_t at = 0; at < fields->struct_count; at++) {
        field_layout_free(&fields->structs[at]->layout);
        free(fields->structs[at]);
    }
    field_programs_free(&fields->programs);
    free(fields->structs);
    free(fields->objects);
    free(fields->sites);
    free(fields->unseen);
    free(fields->uses);
    free(fields);
}

const struct mrc_struct *mrc_fields_struct(const struct mrc_fields *fields, size_t index)
{
    return index < fields->struct_count ? &fields->structs[index]->shown : NULL;
}

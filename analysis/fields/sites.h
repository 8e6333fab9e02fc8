/* The insides of mrc_fields: what each site of the excerpts accesses. */
#ifndef ANALYSIS_FIELDS_SITES_H
#define ANALYSIS_FIELDS_SITES_H

#include "analysis/fields/fields.h"
#include "analysis/fields/layout.h"
#include "analysis/fields/programs.h"

struct field_struct {
    struct mrc_struct shown;
    const struct field_type *type;
    struct field_layout layout;
};

/* A site's use of one member. Its misses add up to 1, and a wide access counts for each member. */
struct field_use {
    uint32_t member;
    float accesses, misses;
};

struct field_loop {
    const char *function;
    uint64_t code; /* 0 outside loops, or if they are unknown */
};

struct field_site {
    const struct mrc_site *site;
    const struct mrc_excerpt *excerpt; /* NULL for an unseen one, which has no counts */
    struct field_place place;          /* as the code alone tells it */
    struct field_loop loop;
    struct field_struct *record;
    enum mrc_untyped cause; /* if it has no record */
    size_t first_use, use_count;
    double accesses, misses; /* in the selection; the misses are those of the first level */
};

/* An array of `type` begins `phase` bytes into the object, and covers at least `low` to `high`. */
struct field_object {
    const struct field_type *type;
    uint64_t phase, low, high;
};

struct mrc_fields {
    const struct mrc_profile *profile;
    struct field_programs programs;
    struct field_object *objects; /* by id */
    size_t site_count, site_capacity;
    struct field_site *sites;
    size_t unseen_count, unseen_capacity;
    struct mrc_site *unseen;
    size_t struct_count, struct_capacity;
    struct field_struct **structs;
    size_t use_count, use_capacity;
    struct field_use *uses;
    double untyped[MRC_UNTYPED_CAUSES][MRC_BLAME_SIZES];
};

/* Of its accesses, those that missed in its excerpt's fully associative cache. */
static inline double field_site_fetches(const struct field_site *site)
{
    const float *counts = site->site->counts;
    double fetches =
        counts[MRC_COUNT_SEQUENTIAL] + counts[MRC_COUNT_STRIDED] + counts[MRC_COUNT_IRREGULAR];
    return counts[MRC_COUNT_ACCESSES] > 0 ? site->accesses * fetches / counts[MRC_COUNT_ACCESSES]
                                          : 0;
}

/* accesses.c */

/* A first estimate: each excerpt stands for the accesses of the segments that it is nearest to. */
int field_weigh_sites(struct mrc_fields *fields, const struct mrc_selection *selection);
/* Corrects that by the sites' misses, and adds the accesses to the members. */
int field_count_accesses(struct mrc_fields *fields);

/* objects.c */

/* Gives globals their types, and lets the sites of a heap object lend it theirs. */
int field_type_objects(struct mrc_fields *fields);
/* It has no type if the object's is unknown there. */
struct field_place field_place_in_object(const struct mrc_fields *fields, mrc_id id,
                                         uint64_t offset);

/* unseen.c */

int field_find_unseen_sites(struct mrc_fields *fields);

/* affinity.c */

/* Once the counts are in, tells hot members from cold, and groups them. */
int field_group_members(struct mrc_fields *fields, struct field_struct *record);

#endif

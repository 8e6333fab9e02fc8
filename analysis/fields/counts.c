/* Shares out a selection's misses among the sites, and so among the members. */
#include <math.h>
#include <string.h>

#include "analysis/fields/sites.h"

/* A row of blame goes to the sites that match it best. Light rows have lost their lines. */
enum match { SAME_LINE_AND_OBJECT, SAME_LINE, SAME_FUNCTION_AND_OBJECT, MATCHES };

/* A profile keeps each name once, so equal names have equal addresses. */
struct match_key {
    const char *function, *module, *file;
    uint32_t line, object;
    uint64_t match;
};

struct match_sum {
    struct match_key key;
    double weight; /* of its sites */
    double misses[MRC_BLAME_SIZES];
};

/* Among the sites of one line, misses go as they did in the excerpts' first-level cache. One that
 * had none there keeps a claim, for a line on which none had any. */
static double weight_of(const struct field_site *site)
{
    return field_site_fetches(site) + 1e-6 * site->accesses + 1e-30;
}

static struct match_key key_for(const struct mrc_profile *profile, mrc_id id, mrc_id object,
                                enum match match)
{
    bool with_line = match != SAME_FUNCTION_AND_OBJECT;
    const struct mrc_frame *frame =
        &profile->frames[(with_line ? id : mrc_profile_outer_frame(profile, id)) - 1];
    return (struct match_key){frame->function,
                              frame->module,
                              with_line ? frame->file : NULL,
                              with_line ? frame->line : 0,
                              match == SAME_LINE ? 0 : object,
                              match};
}

/* A site speaks for other objects than its own only if its code tells the type. */
static bool takes_part(const struct field_site *site, enum match match)
{
    return site->site->frame && (match != SAME_LINE || site->place.type || !site->record);
}

static struct match_sum *sum_for(const struct mrc_table *sums, struct match_key key)
{
    uint32_t number = mrc_table_find(sums, &key);
    return number ? (struct match_sum *)sums->entries + number - 1 : NULL;
}

static double *destination_of(struct mrc_fields *fields, const struct mrc_table *sums,
                              const struct mrc_blame *row)
{
    const struct mrc_profile *profile = fields->profile;
    if (row->object && profile->objects[row->object - 1].kind == MRC_OBJECT_STACK)
        return fields->untyped[MRC_UNTYPED_STACK];
    bool has_line = row->frame && profile->frames[row->frame - 1].line;
    for (enum match match = 0; row->frame && match < MATCHES; match++) {
        struct match_sum *sum = sum_for(sums, key_for(profile, row->frame, row->object, match));
        if (sum && match != (has_line ? SAME_FUNCTION_AND_OBJECT : SAME_LINE))
            return sum->misses;
    }
    if (!row->frame)
        return fields->untyped[MRC_UNTYPED_NOT_SEEN];
    return fields
        ->untyped[field_module_fault(&fields->programs, profile->frames[row->frame - 1].module)];
}

static void add_scaled(double *sum, const double *misses, double factor)
{
    for (int size = 0; size < MRC_BLAME_SIZES; size++)
        sum[size] += factor * misses[size];
}

static double first_level_misses(const double *misses, const struct mrc_excerpt *excerpt,
                                 uint32_t line_bytes)
{
    if (!excerpt) /* the most that is known of its accesses */
        return misses[0];
    if (line_bytes != MRC_EXCERPT_LINE_BYTES || !excerpt->ways)
        return 0;
    double size = fmin(log2((double)excerpt->ways * MRC_EXCERPT_SETS), MRC_BLAME_SIZES - 2),
           part = size - floor(size);
    return (1 - part) * misses[(int)size] + part * misses[(int)size + 1];
}

static void charge(struct mrc_fields *fields, struct field_site *site, const struct mrc_table *sums)
{
    double misses[MRC_BLAME_SIZES] = {0};
    for (enum match match = 0; match < MATCHES; match++) {
        if (!takes_part(site, match))
            continue;
        const struct match_sum *sum =
            sum_for(sums, key_for(fields->profile, site->site->frame, site->site->object, match));
        add_scaled(misses, sum->misses, weight_of(site) / sum->weight);
    }
    site->misses = first_level_misses(misses, site->excerpt, fields->profile->line_bytes);
    if (!site->record) {
        add_scaled(fields->untyped[site->cause], misses, 1);
        return;
    }
    struct mrc_struct *record = &site->record->shown;
    add_scaled(record->misses, misses, 1);
    for (size_t at = 0; at < site->use_count; at++) {
        const struct field_use *use = &fields->uses[site->first_use + at];
        add_scaled(record->members[use->member].misses, misses, use->misses);
    }
}

static int share_misses(struct mrc_fields *fields, const struct mrc_segment *summary,
                        struct mrc_table *sums)
{
    const struct field_site *end = fields->sites + fields->site_count;
    for (const struct field_site *site = fields->sites; site < end; site++)
        for (enum match match = 0; match < MATCHES; match++) {
            if (!takes_part(site, match))
                continue;
            struct match_key key =
                key_for(fields->profile, site->site->frame, site->site->object, match);
            struct match_sum *sum = mrc_table_get(sums, &key);
            if (!sum)
                return -1;
            sum->weight += weight_of(site);
        }
    for (size_t at = 0; at < summary->blame_count; at++) {
        double *misses = destination_of(fields, sums, &summary->blame[at]);
        for (int size = 0; size < MRC_BLAME_SIZES; size++)
            misses[size] += summary->blame[at].misses[size];
    }
    for (struct field_site *site = fields->sites; site < end; site++)
        charge(fields, site, sums);
    return 0;
}

static void clear(struct mrc_fields *fields)
{
    memset(fields->untyped, 0, sizeof fields->untyped);
    for (size_t at = 0; at < fields->struct_count; at++) {
        struct mrc_struct *record = &fields->structs[at]->shown;
        record->accesses = 0;
        memset(record->misses, 0, sizeof record->misses);
        for (struct mrc_member *member = record->members;
             member < record->members + record->member_count; member++) {
            member->accesses = 0;
            memset(member->misses, 0, sizeof member->misses);
        }
    }
}

int mrc_fields_count(struct mrc_fields *fields, const struct mrc_selection *selection,
                     const struct mrc_segment *summary)
{
    struct mrc_table sums = {.key_bytes = sizeof(struct match_key),
                             .entry_bytes = sizeof(struct match_sum)};
    clear(fields);
    int status = field_weigh_sites(fields, selection) || share_misses(fields, summary, &sums) ||
                 field_count_accesses(fields);
    mrc_table_free(&sums);
    for (size_t at = 0; at < fields->struct_count && !status; at++)
        status = field_group_members(fields, fields->structs[at]);
    return status ? -1 : 0;
}

const double *mrc_fields_untyped_misses(const struct mrc_fields *fields, enum mrc_untyped cause)
{
    return fields->untyped[cause];
}

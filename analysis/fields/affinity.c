/* Hot and cold members, and the reference affinity of the hot ones.
 *
 * Members have affinity if they are always accessed close together. Here "close" is within one
 * loop: two members are used together if their accesses divide among the loops in nearly the same
 * way. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "analysis/fields/sites.h"

/* Of the busiest member's accesses, and of the two members' own. */
#define HOT_SHARE 0.05
#define TOGETHER_SHARE 0.8

/* An array's accesses are spread over its elements, so it is no measure for a plain member. */
static double busiest(const struct mrc_struct *record)
{
    double plain = 0, any = 0;
    for (size_t at = 0; at < record->member_count; at++) {
        const struct mrc_member *member = &record->members[at];
        any = fmax(any, member->accesses);
        plain = strchr(member->path, '[') ? plain : fmax(plain, member->accesses);
    }
    const double line_of_elements = 64;
    return fmax(plain, any / line_of_elements);
}

static void mark_hot(struct mrc_struct *record)
{
    double least = HOT_SHARE * busiest(record);
    uint64_t counted_to = record->hot_bytes = record->group_count = 0;
    for (struct mrc_member *member = record->members;
         member < record->members + record->member_count; member++) {
        member->group = 0;
        member->is_hot = member->accesses > 0 && member->accesses >= least;
        if (!member->is_hot)
            continue;
        /* Bit-fields may share their bytes. */
        uint64_t from = member->offset > counted_to ? member->offset : counted_to,
                 to = member->offset + member->bytes;
        record->hot_bytes += to > from ? (to - from) * member->copies : 0;
        counted_to = to > from ? to : counted_to;
    }
}

/* An entry is a loop's key, and then each member's share of its own accesses that the loop makes.
 */
static double *shares_in(void *entry)
{
    return (double *)((struct field_loop *)entry + 1);
}

static int divide_among_loops(struct mrc_table *loops, const struct mrc_fields *fields,
                              const struct field_struct *record)
{
    for (const struct field_site *site = fields->sites; site < fields->sites + fields->site_count;
         site++) {
        if (site->record != record || !(site->accesses > 0))
            continue;
        void *loop = mrc_table_get(loops, &site->loop);
        if (!loop)
            return -1;
        for (size_t at = 0; at < site->use_count; at++) {
            const struct field_use *use = &fields->uses[site->first_use + at];
            shares_in(loop)[use->member] +=
                use->accesses * site->accesses / record->shown.members[use->member].accesses;
        }
    }
    return 0;
}

static bool are_together(const struct mrc_table *loops, size_t first, size_t second)
{
    double overlap = 0;
    for (size_t at = 0; at < loops->count; at++) {
        const double *shares = shares_in((char *)loops->entries + at * loops->entry_bytes);
        overlap += fmin(shares[first], shares[second]);
    }
    return overlap >= TOGETHER_SHARE;
}

static struct mrc_member *busiest_without_group(const struct mrc_struct *record)
{
    struct mrc_member *best = NULL;
    for (struct mrc_member *member = record->members;
         member < record->members + record->member_count; member++)
        if (member->is_hot && !member->group && (!best || member->accesses > best->accesses))
            best = member;
    return best;
}

int field_group_members(struct mrc_fields *fields, struct field_struct *record)
{
    struct mrc_struct *shown = &record->shown;
    struct mrc_table loops = {.key_bytes = sizeof(struct field_loop),
                              .entry_bytes =
                                  sizeof(struct field_loop) + shown->member_count * sizeof(double)};
    mark_hot(shown);
    int status = shown->hot_bytes ? divide_among_loops(&loops, fields, record) : 0;
    for (struct mrc_member *leader; !status && (leader = busiest_without_group(shown));) {
        leader->group = ++shown->group_count;
        for (size_t at = 0; at < shown->member_count; at++)
            if (shown->members[at].is_hot && !shown->members[at].group &&
                are_together(&loops, (size_t)(leader - shown->members), at))
                shown->members[at].group = leader->group;
    }
    mrc_table_free(&loops);
    return status;
}

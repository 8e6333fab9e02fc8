/* Adds the names of members to the findings that are about a struct. */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "analysis/advice/rules.h"
#include "analysis/fields/fields.h"

enum { LIST_BYTES = 140 };

static void name_loop_members(struct mrc_finding *finding, const struct mrc_fields *fields)
{
    char list[LIST_BYTES];
    const struct mrc_struct *record =
        mrc_fields_list_loop(fields, finding->frame, finding->object, list, sizeof list);
    size_t used = strlen(finding->evidence);
    if (record)
        snprintf(finding->evidence + used, sizeof finding->evidence - used,
                 " Of the %" PRIu64 " bytes of %.100s, it uses %s.", record->bytes, record->name,
                 list);
}

/* An offset of 0 in the heap may mean that the block is unknown. The code then tells. */
static bool list_side(const struct mrc_profile *profile, const struct mrc_fields *fields,
                      const struct mrc_contention *row, mrc_id frame, uint64_t bytes,
                      char list[LIST_BYTES])
{
    bool is_placed =
        row->offset || (row->object && profile->objects[row->object - 1].kind == MRC_OBJECT_GLOBAL);
    return (is_placed &&
            mrc_fields_list_bytes(fields, row->object, (uint64_t)advice_line_start(row), bytes,
                                  list, LIST_BYTES)) ||
           mrc_fields_list_line(fields, frame, row->object, list, LIST_BYTES);
}

static void name_shared_members(struct mrc_finding *finding, const struct mrc_profile *profile,
                                const struct mrc_fields *fields)
{
    const struct mrc_contention *row = finding->contention;
    char own[LIST_BYTES], other[LIST_BYTES];
    size_t used = strlen(finding->evidence);
    if (!list_side(profile, fields, row, row->frame, row->bytes, own) ||
        !list_side(profile, fields, row, row->other_frame, row->other_bytes, other))
        return;
    if (strcmp(own, other))
        snprintf(finding->evidence + used, sizeof finding->evidence - used,
                 " This one uses %s, and the other %s.", own, other);
    else
        snprintf(finding->evidence + used, sizeof finding->evidence - used, " Both use %s%s.", own,
                 finding->kind == MRC_FINDING_FALSE_SHARING ? ", of neighbouring elements" : "");
}

void advice_name_members(struct mrc_advice *advice, const struct mrc_profile *profile)
{
    struct mrc_fields *fields = NULL;
    for (struct mrc_finding *finding = advice->findings; finding < advice->findings + advice->count;
         finding++) {
        if ((finding->kind != MRC_FINDING_LINE_USE && !finding->contention) ||
            !(fields = fields ?: mrc_fields_new(profile)))
            continue;
        if (finding->contention)
            name_shared_members(finding, profile, fields);
        else
            name_loop_members(finding, fields);
    }
    mrc_fields_free(fields);
}

/* Misses divided among the members of structs. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "analysis/report/rows.h"
#include "base/array.h"

const struct mrc_untyped_words MRC_UNTYPED_WORDS[MRC_UNTYPED_CAUSES] = {
    [MRC_UNTYPED_SCALAR] = {"scalar", "(not in a struct)",
                            "numbers, pointers, unions and arrays of them"},
    [MRC_UNTYPED_NO_DEBUG_INFO] = {"no-debug-info", "(no debug information)",
                                   "build this code with -g"},
    [MRC_UNTYPED_OTHER_FILE] = {"other-file", "(program changed)",
                                "it is gone or was rebuilt; record again"},
    [MRC_UNTYPED_NO_DECODER] = {"no-decoder", "(code not decoded)", "install the Zydis library"},
    [MRC_UNTYPED_NO_VARIABLE] = {"no-variable", "(no type found)",
                                 "no typed variable leads to the address"},
    [MRC_UNTYPED_NO_POSITION] = {"no-position", "(member unknown)",
                                 "the struct is known, but not the place in it"},
    [MRC_UNTYPED_STACK] = {"stack", "(stack)", "local variables are not examined"},
    [MRC_UNTYPED_NOT_SEEN] = {"not-seen", "(not examined)",
                              "too rare in the samples; record for longer"},
};

static bool has_misses(const double *misses)
{
    for (int size = 0; size < MRC_BLAME_SIZES; size++)
        if (misses[size] > 0)
            return true;
    return false;
}

static int add_row(struct mrc_rows *rows, size_t *capacity, const char *owner, const char *name,
                   const char *where, const double *misses)
{
    char *text;
    if (!has_misses(misses))
        return 0;
    if (!mrc_reserve(&rows->entries, capacity, rows->count, sizeof *rows->entries) ||
        asprintf(&text, "%s%s%s", owner, *owner ? "." : "", name) < 0)
        return -1;
    struct mrc_row_entry *entry = &rows->entries[rows->count++];
    *entry = (struct mrc_row_entry){.row = {.name = text, .where = strdup(where)}};
    memcpy(entry->misses_by_size, misses, sizeof entry->misses_by_size);
    return entry->row.where ? 0 : -1;
}

struct type_name {
    char text[128];
};

/* Long arguments of a template would push the member out of a table. */
static struct type_name short_name(const char *name)
{
    enum { LONGEST_WHOLE = 32 };
    struct type_name result;
    int stem = (int)(strlen(name) > LONGEST_WHOLE ? strcspn(name, "<") : strlen(name));
    snprintf(result.text, sizeof result.text, "%.*s%s", stem, name, name[stem] ? "<...>" : "");
    return result;
}

int mrc_group_members(struct mrc_rows *rows, const struct mrc_fields *fields,
                      const struct mrc_segment *segment, const struct mrc_curve *curve,
                      double lines)
{
    size_t capacity = 0;
    const struct mrc_struct *record;
    int status = 0;
    for (size_t index = 0; (record = mrc_fields_struct(fields, index)); index++)
        for (size_t at = 0; at < record->member_count; at++) {
            const struct mrc_member *member = &record->members[at];
            char where[96];
            snprintf(where, sizeof where, "%" PRIu64 " byte%s at %" PRIu64 " of %" PRIu64,
                     member->bytes, member->bytes == 1 ? "" : "s", member->offset, record->bytes);
            status |= add_row(rows, &capacity, short_name(record->name).text, member->path, where,
                              member->misses);
        }
    for (enum mrc_untyped cause = 0; cause < MRC_UNTYPED_CAUSES; cause++)
        status |=
            add_row(rows, &capacity, "", MRC_UNTYPED_WORDS[cause].name,
                    MRC_UNTYPED_WORDS[cause].reason, mrc_fields_untyped_misses(fields, cause));
    if (!status && rows->count)
        mrc_rank_rows(rows, segment, curve, lines);
    return status;
}

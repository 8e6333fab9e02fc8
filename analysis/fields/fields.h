/* Divides a run's accesses and misses among the members of its structs. docs/fields.md has the
 * method. The types are read from the program's files, so they must still be there. */
#ifndef ANALYSIS_FIELDS_FIELDS_H
#define ANALYSIS_FIELDS_FIELDS_H

#include "analysis/fields/untyped.h"
#include "analysis/profile/excerpt.h"
#include "analysis/profile/summary.h"

struct mrc_member {
    const char *path;       /* `key`, `position.x`, `name[]`, `slots[].key` */
    uint64_t offset, bytes; /* in the first element of each array of structs around it */
    uint64_t copies;        /* the elements of those arrays */
    double accesses, misses[MRC_BLAME_SIZES];
    bool is_hot;
    unsigned group; /* from 1, and equal for hot members that are used together; 0 if cold */
};

struct mrc_struct {
    const char *name;
    uint64_t bytes, hot_bytes;
    double accesses, misses[MRC_BLAME_SIZES];
    unsigned group_count;
    size_t member_count;
    struct mrc_member *members; /* by offset */
};

struct mrc_fields;

/* Why a profile can say nothing about members, or NULL. */
const char *mrc_fields_lack(const struct mrc_profile *profile);
/* The profile must outlive it. NULL when memory runs out. */
struct mrc_fields *mrc_fields_new(const struct mrc_profile *profile);
void mrc_fields_free(struct mrc_fields *fields);
/* Sets every count to that of a selection, whose summary is given. -1 when memory runs out. */
int mrc_fields_count(struct mrc_fields *fields, const struct mrc_selection *selection,
                     const struct mrc_segment *summary);

/* From 0; NULL after the last. */
const struct mrc_struct *mrc_fields_struct(const struct mrc_fields *fields, size_t index);
const double *mrc_fields_untyped_misses(const struct mrc_fields *fields, enum mrc_untyped cause);

/* The rest write lists of members, and end one that is too long with "...". The first three need no
 * counts, and give false or NULL if they know of no member. */

/* Those in some bytes of an object: a bit for each of the 64 from `offset`. */
bool mrc_fields_list_bytes(const struct mrc_fields *fields, mrc_id object, uint64_t offset,
                           uint64_t bytes, char *text, size_t capacity);
/* Those of an object that a source line uses. */
bool mrc_fields_list_line(const struct mrc_fields *fields, mrc_id frame, mrc_id object, char *text,
                          size_t capacity);
/* Those that the loop around that line uses, without their struct, which it gives. */
const struct mrc_struct *mrc_fields_list_loop(const struct mrc_fields *fields, mrc_id frame,
                                              mrc_id object, char *text, size_t capacity);
/* Those of a group, and their number. */
size_t mrc_struct_list(const struct mrc_struct *record, unsigned group, char *text,
                       size_t capacity);

#endif

/* What a profile keeps to itself, and the store reads. */
#ifndef ANALYSIS_PROFILE_INDEX_H
#define ANALYSIS_PROFILE_INDEX_H

#include "analysis/profile/profile.h"
#include "base/table.h"

/* Each name is kept once, however many frames, objects and processes bear it. */
struct mrc_string {
    uint64_t key; /* the text's hash, or the next number that was free */
    char *text;
};

struct mrc_profile_index {
    struct mrc_table strings, processes, frames, objects, markers;
    size_t string_bytes, segment_capacity, excerpt_capacity;
    uint64_t fact_changes;
    uint64_t excerpt_changes; /* other than by adding one */
    bool rows_changed;        /* in any segment, since a store last wrote them */
};

mrc_id mrc_profile_find_string(const struct mrc_profile *profile, const char *text);
/* The profile's own copy of a text; NULL when memory runs out. */
char *mrc_profile_add_string(struct mrc_profile *profile, const char *text);

#endif

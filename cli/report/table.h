/* Misses divided among code, data, threads or processes. */
#ifndef CLI_REPORT_TABLE_H
#define CLI_REPORT_TABLE_H

#include "analysis/profile/profile.h"

enum grouping {
    BY_NOTHING,
    BY_FUNCTION, /* with all that was inlined into it */
    BY_LINE,
    BY_OBJECT,
    BY_PAIR, /* the line that missed, and the line that last used the data */
    BY_THREAD,
    BY_PROCESS,
    BY_PHASE,
};

extern const char *const GROUPING_NAMES[]; /* from BY_FUNCTION; ends with NULL */

struct blame_row {
    char *name;  /* function, file:line, object, or "use -> reuse"; "(unknown)" */
    char *where; /* its file, function, or kind and allocation site; may be "" */
    /* One of those in the group, for the details; 0 where unknown or not grouped by. */
    mrc_id frame, previous, object;
    double misses_by_size[MRC_BLAME_SIZES]; /* at 2^0 to 2^24 lines */
    double misses, share;                   /* at the table's size */
};

struct blame_table {
    enum grouping by;
    size_t count;
    struct blame_row *rows; /* most misses first */
    double lines, misses;   /* the cache size, and all misses there */
};

/* Groups the blame of any segment of `profile`, by function, line, object or pair. With a `curve`
 * the rows' `misses` are scaled to add up to its misses at `lines`. -1 when memory runs out. */
int blame_table_build(struct blame_table *table, const struct mrc_profile *profile,
                      const struct mrc_segment *segment, const struct mrc_curve *curve,
                      enum grouping by, double lines);
void blame_table_free(struct blame_table *table);

/* Misses at any size, between those kept at the powers of two. They fall where `curve` falls, or
 * evenly if it is NULL. */
double blame_misses_at(const struct mrc_blame *row, const struct mrc_curve *curve, double lines);

extern const char *const OBJECT_KIND_NAMES[];

#endif

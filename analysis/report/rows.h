/* What the public handle for a table holds. */
#ifndef ANALYSIS_REPORT_ROWS_H
#define ANALYSIS_REPORT_ROWS_H

#include "analysis/report/report.h"

struct mrc_row_entry {
    struct mrc_row row;                     /* its texts and locality belong to the entry */
    double misses_by_size[MRC_BLAME_SIZES]; /* of code or data, at 2^0 to 2^24 lines */
    mrc_id process;                         /* of a thread or process */
};

struct mrc_rows {
    size_t count;
    struct mrc_row_entry *entries;
};

/* These fill empty `rows`, and give -1 when memory runs out. */

/* By function, line, object or pair. The rows add up to the misses of `curve` at `lines`. */
int mrc_group_blame(struct mrc_rows *rows, const struct mrc_profile *profile,
                    const struct mrc_segment *segment, const struct mrc_curve *curve,
                    const struct mrc_rows_options *options, double lines);
/* By thread or process. */
int mrc_group_tasks(struct mrc_rows *rows, const struct mrc_report *report,
                    const struct mrc_rows_options *options);

void mrc_row_free(struct mrc_row *row);

/* Misses at any size, between those kept at the powers of two. They fall where `curve` falls. */
double mrc_blame_misses_at(const struct mrc_blame *row, const struct mrc_curve *curve,
                           double lines);

extern const char *const MRC_OBJECT_KIND_NAMES[];

#endif

/* What the public handle for a table holds. */
#ifndef ANALYSIS_REPORT_ROWS_H
#define ANALYSIS_REPORT_ROWS_H

#include "analysis/fields/fields.h"
#include "analysis/report/report.h"

struct mrc_row_entry {
    struct mrc_row row;                     /* its texts and locality belong to the entry */
    double misses_by_size[MRC_BLAME_SIZES]; /* of code or data, at 2^0 to 2^24 lines */
    mrc_id process;                         /* of a thread or process */
};

struct mrc_rows {
    size_t count;
    struct mrc_row_entry *entries;
    struct mrc_fields *fields; /* behind a table by field, or NULL */
};

/* These fill empty `rows`, and give -1 when memory runs out. */

/* By function, line, object or pair. The rows add up to the misses of `curve` at `lines`. */
int mrc_group_blame(struct mrc_rows *rows, const struct mrc_profile *profile,
                    const struct mrc_segment *segment, const struct mrc_curve *curve,
                    const struct mrc_rows_options *options, double lines);
/* By field, from counts that are those of the segment. */
int mrc_group_members(struct mrc_rows *rows, const struct mrc_fields *fields,
                      const struct mrc_segment *segment, const struct mrc_curve *curve,
                      double lines);
/* By thread or process. */
int mrc_group_tasks(struct mrc_rows *rows, const struct mrc_report *report,
                    const struct mrc_rows_options *options);

/* Gives rows of code or data their misses and shares at `lines`, and sorts them. */
void mrc_rank_rows(struct mrc_rows *rows, const struct mrc_segment *segment,
                   const struct mrc_curve *curve, double lines);
/* The segments of a phase; 0 is what the report is of. */
struct mrc_selection mrc_report_selection(const struct mrc_report *report, size_t phase);
void mrc_row_free(struct mrc_row *row);

/* Misses at any size, between those kept at the powers of two. They fall where `curve` falls. */
double mrc_blame_misses_at(const struct mrc_blame *row, const struct mrc_curve *curve,
                           double lines);
double mrc_misses_between(const double *misses, const struct mrc_curve *curve, double lines);

extern const char *const MRC_OBJECT_KIND_NAMES[];
extern const struct mrc_untyped_words {
    const char *key, *name, *reason;
} MRC_UNTYPED_WORDS[MRC_UNTYPED_CAUSES];

#endif

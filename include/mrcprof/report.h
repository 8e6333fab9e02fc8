/* What `mrcprof report` and `mrcprof diff` find in a run: warnings, whose misses they are, and what
 * changed. See docs/api.md.
 *
 * Each handle here borrows those that it was made from, so free it before them. Texts and structs
 * last as long as the handle that gave them. A text may hold any bytes that a user chose. */
#ifndef MRCPROF_REPORT_H
#define MRCPROF_REPORT_H

#include "mrcprof.h"

#ifdef __cplusplus
extern "C" {
#endif

/* A run, or one of its phases, under one model. */
struct mrc_report;

struct mrc_report_options {
    size_t size;
    size_t phase;       /* from 1; 0 for the whole run */
    uint32_t has_model; /* otherwise the report takes the most accurate one that the run holds */
    enum mrc_model model;
};

/* What a reader should know before trusting the figures. */
struct mrc_notice {
    const char *text;
    int is_warning; /* otherwise a note */
};

/* A run in which nothing was seen has a report too: no accesses, and a warning that says why. */
MRC_API struct mrc_report *mrc_report_new(const struct mrc_run *run,
                                          const struct mrc_report_options *options,
                                          struct mrc_error *error);
MRC_API enum mrc_model mrc_report_model(const struct mrc_report *report);
/* Phase 0 is what the report is of. NULL if the run has no such phase. */
MRC_API const struct mrc_locality *mrc_report_locality(const struct mrc_report *report,
                                                       size_t phase);
/* Whether there are too few samples to judge by. The first notice then says so. */
MRC_API int mrc_report_too_short(const struct mrc_report *report);
/* From 0, the warnings first; NULL after the last. */
MRC_API const struct mrc_notice *mrc_report_notice(const struct mrc_report *report, size_t index);
MRC_API void mrc_report_free(struct mrc_report *report);

/* The misses in one cache, divided among code, data, threads or processes. */
struct mrc_rows;

enum mrc_grouping {
    MRC_BY_FUNCTION, /* with all that was inlined into it */
    MRC_BY_LINE,
    MRC_BY_OBJECT,
    MRC_BY_PAIR, /* the line that missed, and the line that last used the data */
    MRC_BY_THREAD,
    MRC_BY_PROCESS,
    /* The members of structs, from the debug information of the program's files. Misses without
     * one have a row for each cause, whose name is in parentheses. */
    MRC_BY_FIELD
};

struct mrc_rows_options {
    size_t size;
    uint64_t cache_bytes; /* has no default */
    enum mrc_grouping by;
    uint32_t phase; /* as for mrc_report_locality */
    /* If not 0, an inlined line of a standard library counts as the user's line that called it. */
    uint64_t own_lines;
};

/* What is unknown, or does not apply, is 0 or NULL. Code and data always have both texts. */
struct mrc_row {
    const char *name;  /* function, file:line, object, "use -> reuse", or a process's command */
    const char *where; /* its file, function, kind of object, or host; may be "" */
    double misses, share;
    double misses_before; /* in a comparison, whose rows have only a name and their misses */

    /* For mrc_run_frame: an access of the row, the use before it, and where it was allocated. */
    uint32_t frame, previous, allocated_at;

    /* Of a thread or process. Several that the profile keeps as one have an id of 0. */
    uint32_t pid, tid;
    double cpu_s, samples;
    const struct mrc_locality *locality; /* its accesses, and the curve of the report's model */
};

/* Most misses first. A run that names no code, such as a trace's, has no rows of code or data. */
MRC_API struct mrc_rows *mrc_report_rows(const struct mrc_report *report,
                                         const struct mrc_rows_options *options,
                                         struct mrc_error *error);
MRC_API size_t mrc_rows_count(const struct mrc_rows *rows);
/* From 0; NULL after the last. */
MRC_API const struct mrc_row *mrc_rows_at(const struct mrc_rows *rows, size_t index);
MRC_API void mrc_rows_free(struct mrc_rows *rows);

/* The function of a frame, or NULL if there is no such frame. `file` is "" when unknown, and the
 * outermost frame's `caller` is 0. Each of the last four may be NULL. */
MRC_API const char *mrc_run_frame(const struct mrc_run *run, uint32_t frame, const char **file,
                                  uint32_t *line, const char **module, uint32_t *caller);

/* What changed from one report to another. */
struct mrc_comparison;

enum mrc_metric { MRC_METRIC_RATIO, MRC_METRIC_MISSES };
/* Better and worse lie beyond both bands. Unknown is where a curve was not measured. */
enum mrc_verdict { MRC_VERDICT_SAME, MRC_VERDICT_BETTER, MRC_VERDICT_WORSE, MRC_VERDICT_UNKNOWN };

struct mrc_comparison_options {
    size_t size;
    enum mrc_metric metric;
    uint32_t has_noise_floor; /* otherwise it is 0.0001 */
    double noise_floor;       /* a change of fewer misses per access than this is no change */
};

/* Fails unless both have accesses, and measure caches in the same unit. */
MRC_API struct mrc_comparison *mrc_compare(const struct mrc_report *before,
                                           const struct mrc_report *after,
                                           const struct mrc_comparison_options *options,
                                           struct mrc_error *error);
/* `least_rise`, which may be NULL, becomes the relative rise from the top of the old band to the
 * bottom of the new one: 0.5 for half as much again, and 0 unless the verdict is worse. */
MRC_API enum mrc_verdict mrc_comparison_verdict(const struct mrc_comparison *comparison,
                                                uint64_t cache_bytes, double *least_rise);
/* The code or data, matched by name, that moved by over 1% of the total; the largest move first. */
MRC_API struct mrc_rows *mrc_comparison_rows(const struct mrc_comparison *comparison,
                                             const struct mrc_rows_options *options,
                                             struct mrc_error *error);
/* A sentence on what makes the metric misleading for these two, or NULL. */
MRC_API const char *mrc_comparison_caveat(const struct mrc_comparison *comparison);
MRC_API void mrc_comparison_free(struct mrc_comparison *comparison);

#ifdef __cplusplus
}
#endif

#endif

/* What every writer of a report reads. Nothing here prints, except report_read_options. */
#ifndef CLI_REPORT_REPORT_H
#define CLI_REPORT_REPORT_H

#include "analysis/profile/caches.h"
#include "analysis/profile/summary.h"
#include "cli/report/hierarchy.h"
#include "cli/values.h"
#include "mrcprof/report.h"

#define DEFAULT_PROFILE "mrcprof.data"

enum { MAX_REPORT_SIZES = 1024, MAX_DROPS = 4 };

/* The values of --by: the library's groupings in their order, and phases. */
enum grouping {
    BY_NOTHING,
    BY_FUNCTION,
    BY_LINE,
    BY_OBJECT,
    BY_PAIR,
    BY_THREAD,
    BY_PROCESS,
    BY_FIELD,
    BY_PHASE
};

/* All zeros asks for the defaults. */
struct report_options {
    struct mrc_selection selection;
    enum mrc_model model;
    bool model_given; /* otherwise the report takes the most accurate one */
    long phase;       /* from 1; 0 for the whole run */
    bool all_sizes;   /* every point of the curve */
    bool is_live;     /* the reader knows that the recording is still running */
    bool own_lines, finds_names;
    bool no_source;         /* in a page */
    const char *source_dir; /* where else a page may take it from: a path without links, or NULL */
    size_t size_count;
    uint64_t sizes[MAX_REPORT_SIZES]; /* in bytes */
    uint64_t blame_bytes;
    const char *blame_level; /* such as L2, in place of those */
    enum grouping by;
    long rows; /* of a table */
    struct hierarchy_options hierarchy;
};

/* The entries of a command's option table that report_read_options reads; any may be left out. */
#define PHASE_OPTION                                    \
    {                                                   \
        "phase", 0, "N", "only phase N, counted from 1" \
    }
#define SIZES_OPTION                                                               \
    {                                                                              \
        "sizes", 0, "LIST", "cache sizes such as 32K,1M, or 'all' for every point" \
    }
#define MODEL_OPTION                                                                  \
    {                                                                                 \
        "model", 0, "MODEL", "distance or footprint (default: the more accurate one)" \
    }
#define VIEW_OPTION                                                                     \
    {                                                                                   \
        "view", 0, "VIEW", "private (default): a cache per thread; shared: one for all" \
    }
#define BLAME_AT_OPTION                                                                 \
    {                                                                                   \
        "blame-at", 0, "SIZE", "the cache whose misses the tables divide up: 1M, or L2" \
    }

struct report_phase {
    double start_s, end_s;
    unsigned class_number;           /* from 1; equal for recurring phases */
    const char *name;                /* the program's marker, or NULL */
    double time_share, access_share; /* of the whole run */
    const struct mrc_locality *locality;
    const struct mrc_segment *summary;
};

/* A working set: the curve falls from `before` to `after` as the cache grows to `lines`. */
struct report_drop {
    double lines, before, after;
};

struct report {
    struct mrc_run *run;
    struct mrc_report *results; /* every writer shows its notices */
    const char *path;           /* NULL for a profile in memory */
    struct report_options options;

    /* The chosen phase, or the whole run. A run in which nothing was seen is `empty`: it has no
     * points, sizes or phases, and a warning says why. */
    const struct mrc_locality *locality;
    enum mrc_model model;
    bool empty, too_short;

    /* What lies behind those handles, to draw whole curves, call stacks and timelines from. */
    const struct mrc_profile *profile;
    const struct mrc_selection *selection;
    const struct mrc_segment *summary;
    const struct mrc_curve *curve;

    size_t size_count;
    double *sizes;                         /* in lines: those asked for, or the powers of two */
    double plot_min_lines, plot_max_lines; /* the range worth plotting; powers of two */
    double blame_lines;                    /* the cache size for tables */
    struct machine_caches caches;
    size_t drop_count;
    struct report_drop drops[MAX_DROPS]; /* by size */

    size_t phase_count, class_count; /* of the whole run, whichever phase is chosen */
    struct report_phase *phases;
};

/* Prints a message and returns false for a bad value. */
bool report_read_options(const struct arguments *arguments, struct report_options *options);

/* `options` may be NULL. After a failure there is nothing to free. */
int report_build(struct report *report, const struct mrc_profile *profile,
                 const struct report_options *options, struct mrc_error *error);
int report_open(struct report *report, const char *path, const struct report_options *options,
                struct mrc_error *error);
void report_free(struct report *report);

struct mrc_rows_options report_table_options(const struct report *report, enum grouping by,
                                             double lines);
/* Phase 0 is what the report is of. NULL when memory runs out. */
struct mrc_rows *report_table(const struct report *report, enum grouping by, size_t phase,
                              double lines);
/* The size to rank a phase's functions at: that for blame or, if it hardly misses there, a line. */
double report_phase_blame_lines(const struct report *report, const struct report_phase *phase);
/* What the report's model gives for the report itself, a phase or a row. */
struct mrc_point report_point(const struct report *report, const struct mrc_locality *locality,
                              double lines);
/* Whether fewer than `rows` phases are longer, or as long and earlier. */
bool report_is_among_longest(const struct report *report, size_t index, size_t rows);
/* The rows that a table was asked to have. */
size_t report_rows(const struct report *report, size_t otherwise);

struct label report_size_label(const struct report *report, double lines); /* 48 KiB, 512 keys */
/* The whole lines that fit in a cache. */
double report_lines(const struct report *report, uint64_t bytes);
uint64_t report_bytes(const struct report *report, double lines);
struct label class_label(unsigned class_number); /* A, B, ... Z, AA */
/* A fact of the profile, or "". */
const char *report_fact(const struct report *report, const char *key);

extern const char *const MODEL_NAMES[], *const VIEW_NAMES[]; /* end with NULL */
extern const char *const GROUPING_NAMES[];                   /* from BY_FUNCTION; ends with NULL */

#endif

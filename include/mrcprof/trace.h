/* Reads a trace file into a profile, as `mrcprof import` does. See docs/traces.md.
 *
 * Each member has the meaning of the command's option of that name, and messages name those
 * options as remedies. */
#ifndef MRCPROF_TRACE_H
#define MRCPROF_TRACE_H

#include "mrcprof.h"

#ifdef __cplusplus
extern "C" {
#endif

enum {
    MRC_TRACE_KEYS = 1,
    MRC_TRACE_ADDRESSES = 2,
    MRC_TRACE_BYTES = 4, /* objects have their sizes, and the cache is measured in bytes */
    MRC_TRACE_SKIP_BAD_LINES = 8
};

/* How the file is read. With all defaults, that is detected. */
struct mrc_trace_options {
    size_t size;
    const char *type, *values, *accesses, *operation;
    const char *separator; /* one character */
    const char *column, *size_column, *blocks_column, *repeat_column, *operation_column;
    uint64_t skip, limit;
    uint32_t line_bytes, sector_bytes;
    uint64_t flags;
};

/* How it is measured. With all defaults, every access counts and the curve is exact. */
struct mrc_import_options {
    size_t size;
    const uint64_t *cache_sizes; /* to be exact at, beside the usual ones; in bytes, or in keys */
    size_t cache_size_count;
    uint64_t warm_up;
    double sample_rate;
    uint64_t sample_keys, seed;
    double relative_error;
    uint64_t absolute_error, exact_up_to;
};

struct mrc_trace;

/* "-" is standard input. Nothing is read yet. The options' texts must last until it is closed. */
MRC_API struct mrc_trace *mrc_trace_open(const char *path, const struct mrc_trace_options *options,
                                         struct mrc_error *error);
/* Reads the trace to its end, so it can then only be closed. The run may outlive it. The exact
 * curve is that of MRC_MODEL_DISTANCE, and the fact "trace.reading" says how the file was read.
 * A perf.data file or saved bursts give the run that they sampled. */
MRC_API struct mrc_run *mrc_trace_import(struct mrc_trace *trace,
                                         const struct mrc_import_options *options,
                                         struct mrc_error *error);
/* In place of mrc_trace_import: simulates one of `--policy`, or "lru", at each of `cache_sizes`,
 * and gives a ratio for each; NaN where too little was sampled. `byte_miss_ratios` may be NULL. */
MRC_API int mrc_trace_simulate(struct mrc_trace *trace, const char *policy,
                               const struct mrc_import_options *options, double *miss_ratios,
                               double *byte_miss_ratios, struct mrc_error *error);
MRC_API void mrc_trace_close(struct mrc_trace *trace);

#ifdef __cplusplus
}
#endif

#endif

/* What the public handle for a trace file holds, and reading its accesses, once or several times.
 * Messages begin with the name of the file. */
#ifndef ANALYSIS_IMPORT_TRACE_H
#define ANALYSIS_IMPORT_TRACE_H

#include "analysis/trace/method.h"
#include "analysis/trace/read/reader.h"
#include "mrcprof/trace.h"

enum { MRC_TRACE_BATCH = 8192 };

/* What an import finds beside its profile. */
struct mrc_import_totals {
    double distinct; /* keys or lines, those of the warm-up included */
    double sample_rate;
    uint64_t largest_object;
    struct mrc_curve byte_curve; /* the share of the requested bytes that miss; or absent */
};

struct mrc_trace {
    char *name;
    int fd;
    int copy_fd; /* of a file that keeps what a pipe delivers, or -1 */
    off_t start;
    uint64_t file_bytes; /* 0 for a pipe */
    struct mrc_reader_options options;
    bool is_perf_data; /* as the type that was asked for says */
    uint64_t skip, limit;

    struct mrc_input *input; /* until it has started; the caller may look at its first bytes */
    struct mrc_reader *reader;
    const struct mrc_trace_facts *facts;
    uint64_t delivered;
    bool stopped_early; /* by the limit */

    /* The command sets the first and reads the second. Programs cannot. */
    void (*on_progress)(const struct mrc_trace *trace, bool ended);
    struct mrc_import_totals totals;
};

static inline bool mrc_import_approximates(const struct mrc_import_options *options)
{
    return options->relative_error > 0 || options->absolute_error;
}

/* Like mrc_trace_open, for a descriptor, which it takes over even on failure. */
struct mrc_trace *mrc_trace_adopt(int fd, const char *name, const struct mrc_trace_options *options,
                                  struct mrc_error *error);
/* Prepares for mrc_trace_rewind, before anything is read. A pipe then needs a temporary file. */
int mrc_trace_keep(struct mrc_trace *trace, struct mrc_error *error);
/* Detects the type and sets `facts`, unless that has been done. */
int mrc_trace_start(struct mrc_trace *trace, struct mrc_error *error);
/* Reads up to `most` accesses, at most MRC_TRACE_BATCH, and returns how many: 0 at the end. */
ssize_t mrc_trace_read(struct mrc_trace *trace, uint64_t *values, uint64_t *sizes, uint64_t most,
                       struct mrc_error *error);
/* Starts again, with new `facts`. */
int mrc_trace_rewind(struct mrc_trace *trace, struct mrc_error *error);

#endif

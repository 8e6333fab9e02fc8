/* The public face of the exact tracker. */
#include <stdlib.h>

#include "analysis/api/locality.h"
#include "analysis/profile/summary.h"
#include "analysis/trace/tracker.h"

struct mrc_analyzer {
    uint32_t line_bytes;
    struct mrc_tracker *tracker; /* NULL once it has finished or failed */
};

struct mrc_analyzer *mrc_analyzer_new(uint32_t line_bytes, unsigned flags, struct mrc_error *error)
{
    if (__builtin_popcount(line_bytes) != 1) {
        mrc_fail(error, "the line size must be a power of two, not %u", line_bytes);
        return NULL;
    }
    if (flags & ~(unsigned)MRC_MEASURE_DISTANCES) {
        mrc_fail(error, "this libmrcprof does not know the flags %#x", flags);
        return NULL;
    }
    struct mrc_tracker_options options = {.line_shift = (unsigned)__builtin_ctz(line_bytes),
                                          .k = MRC_EXACT_K,
                                          .distances = flags & MRC_MEASURE_DISTANCES};
    struct mrc_analyzer *analyzer = malloc(sizeof *analyzer);
    if (analyzer)
        *analyzer = (struct mrc_analyzer){line_bytes, mrc_tracker_new(&options)};
    if (analyzer && analyzer->tracker)
        return analyzer;
    free(analyzer);
    mrc_fail(error, "out of memory");
    return NULL;
}

static void stop(struct mrc_analyzer *analyzer)
{
    if (analyzer->tracker)
        mrc_tracker_free(analyzer->tracker);
    analyzer->tracker = NULL;
}

static int check_running(const struct mrc_analyzer *analyzer, struct mrc_error *error)
{
    return analyzer->tracker ? 0 : mrc_fail(error, "the analyzer has already finished or failed");
}

int mrc_analyzer_add(struct mrc_analyzer *analyzer, const uint64_t *addresses, size_t count,
                     struct mrc_error *error)
{
    if (check_running(analyzer, error))
        return -1;
    if (!mrc_tracker_add(analyzer->tracker, addresses, NULL, count))
        return 0;
    stop(analyzer);
    return mrc_fail(error, "out of memory, or more than 2^30 distinct lines");
}

struct mrc_locality *mrc_analyzer_finish(struct mrc_analyzer *analyzer, struct mrc_error *error)
{
    if (check_running(analyzer, error))
        return NULL;
    struct mrc_segment summary = {0};
    int status =
        mrc_tracker_accesses(analyzer->tracker) ? 0 : mrc_fail(error, "the trace is empty");
    if (!status && mrc_tracker_finish(analyzer->tracker, &summary))
        status = mrc_fail(error, "out of memory");
    stop(analyzer);
    if (status)
        return NULL;
    mrc_summary_settle(&summary);
    return mrc_locality_new(analyzer->line_bytes, &summary, error);
}

void mrc_analyzer_free(struct mrc_analyzer *analyzer)
{
    if (analyzer)
        stop(analyzer);
    free(analyzer);
}

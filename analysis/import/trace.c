#include "analysis/import/trace.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static void report_progress(const struct mrc_trace *trace, bool ended)
{
    if (trace->on_progress)
        trace->on_progress(trace, ended);
}

static int fail_because(const struct mrc_trace *trace, const char *why, struct mrc_error *error)
{
    report_progress(trace, true);
    return mrc_fail(error, "%s: %s", trace->name, why);
}

int mrc_trace_keep(struct mrc_trace *trace, struct mrc_error *error)
{
    if (trace->start >= 0 || !trace->input)
        return 0;
    const char *folder = secure_getenv("TMPDIR");
    char path[PATH_MAX];
    folder = folder && *folder ? folder : "/tmp";
    snprintf(path, sizeof path, "%s/mrcprof-XXXXXX", folder);
    trace->copy_fd = trace->input->copy_fd = mkostemp(path, O_CLOEXEC);
    if (trace->copy_fd < 0)
        return mrc_fail(error,
                        "%s has to be read more than once, and no copy can be kept in %s: %s; give "
                        "a file, or set TMPDIR",
                        trace->name, folder, strerror(errno));
    unlink(path);
    return 0;
}

int mrc_trace_start(struct mrc_trace *trace, struct mrc_error *error)
{
    struct mrc_error why;
    if (trace->reader)
        return 0;
    if (!trace->input)
        return fail_because(trace, "it has been read or has failed, and can only be closed", error);
    if (trace->is_perf_data)
        return fail_because(trace, "only 'mrcprof import' reads perf.data, whole", error);
    trace->reader = mrc_reader_open(trace->input, &trace->options, &why);
    trace->input = NULL;
    if (!trace->reader)
        return fail_because(trace, why.message, error);
    trace->facts = mrc_reader_facts(trace->reader);
    return 0;
}

static ssize_t read_some(struct mrc_trace *trace, uint64_t *values, uint64_t *sizes, uint64_t most,
                         struct mrc_error *error)
{
    struct mrc_error why;
    ssize_t count = mrc_reader_read(trace->reader, values, sizes,
                                    most < MRC_TRACE_BATCH ? most : MRC_TRACE_BATCH, &why);
    if (count < 0)
        return fail_because(trace, why.message, error);
    report_progress(trace, false);
    return count;
}

ssize_t mrc_trace_read(struct mrc_trace *trace, uint64_t *values, uint64_t *sizes, uint64_t most,
                       struct mrc_error *error)
{
    ssize_t count = 1;
    uint64_t left = trace->limit - trace->delivered;
    while (trace->facts->accesses < trace->skip && count > 0)
        count = read_some(trace, values, sizes, trace->skip - trace->facts->accesses, error);
    if (!left) { /* what lies past the limit need not be valid */
        trace->stopped_early |= mrc_reader_read(trace->reader, values, sizes, 1, NULL) != 0;
        count = 0;
    }
    if (count > 0)
        count = read_some(trace, values, sizes, most < left ? most : left, error);
    if (count == 0 && !trace->delivered)
        return fail_because(trace, "--skip leaves none of its accesses", error);
    trace->delivered += count > 0 ? (uint64_t)count : 0;
    if (count == 0)
        report_progress(trace, true);
    return count;
}

int mrc_trace_rewind(struct mrc_trace *trace, struct mrc_error *error)
{
    int fd = trace->copy_fd >= 0 ? trace->copy_fd : trace->fd;
    if (lseek(fd, trace->copy_fd >= 0 ? 0 : trace->start, SEEK_SET) < 0)
        return fail_because(trace, "it cannot be read again; give a file", error);
    mrc_reader_close(trace->reader);
    trace->reader = NULL;
    trace->facts = NULL;
    trace->delivered = 0;
    trace->input = mrc_input_open(fd);
    return trace->input ? mrc_trace_start(trace, error) : mrc_fail(error, "out of memory");
}

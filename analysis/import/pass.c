#include "analysis/import/pass.h"

#include <inttypes.h>
#include <stdlib.h>

#include "analysis/trace/key_table.h"

static int check(const struct mrc_trace *trace, const struct mrc_import_options *options,
                 struct mrc_error *error)
{
    if (!(options->sample_rate >= 0 && options->sample_rate <= 1))
        return mrc_fail(error, "`sample_rate` must be between 0 and 1");
    if (options->sample_keys &&
        (options->sample_keys < MRC_FEWEST_SAMPLE_KEYS || options->sample_keys > MRC_MOST_KEYS))
        return mrc_fail(error, "`sample_keys` must be from %d to 2^30", MRC_FEWEST_SAMPLE_KEYS);
    if (!(options->relative_error >= 0 && options->relative_error < 1) ||
        options->absolute_error > MRC_MOST_KEYS || options->exact_up_to > MRC_MOST_KEYS)
        return mrc_fail(error, "`relative_error` must be below 1, and a distance at most 2^30");
    if (mrc_import_approximates(options) &&
        (options->sample_rate || options->sample_keys || trace->options.sizes))
        return mrc_fail(error, "approximate distances go neither with sampling nor with sizes");
    if (options->cache_size_count && !options->cache_sizes)
        return mrc_fail(error, "`cache_size_count` is set, but `cache_sizes` is not");
    for (size_t i = 0; i < options->cache_size_count; i++)
        if (!(options->cache_sizes[i] >> trace->facts->line_shift) || options->cache_sizes[i] >> 62)
            return mrc_fail(error, "a cache must hold from one line to 2^62 bytes, not %" PRIu64,
                            options->cache_sizes[i]);
    return 0;
}

static struct mrc_method *new_method(const struct mrc_pass *pass,
                                     const struct mrc_import_options *options)
{
    const struct mrc_trace *trace = pass->trace;
    struct mrc_method_options method = {
        .line_shift = trace->facts->line_shift,
        .sizes = pass->sizes,
        .size_count = options->cache_size_count,
        .precision = {options->relative_error, options->absolute_error, options->exact_up_to},
        .weighted = trace->options.sizes,
        .sample_rate = options->sample_rate,
        .most_keys = options->sample_keys,
        .seed = options->seed};
    if (mrc_import_approximates(options))
        return mrc_method_approximate(&method);
    return method.weighted || method.sample_rate || method.most_keys ? mrc_method_sampled(&method)
                                                                     : mrc_method_exact(&method);
}

int mrc_pass_begin(struct mrc_pass *pass, struct mrc_trace *trace,
                   const struct mrc_import_options *options, struct mrc_error *error)
{
    *pass = (struct mrc_pass){.trace = trace};
    if (mrc_trace_start(trace, error) || check(trace, options, error))
        return -1;
    if (trace->delivered)
        return mrc_fail(error, "%s has been read, and can only be closed", trace->name);
    pass->sizes = calloc(options->cache_size_count + 1, sizeof *pass->sizes);
    for (size_t i = 0; pass->sizes && i < options->cache_size_count; i++)
        pass->sizes[i] = options->cache_sizes[i] >> trace->facts->line_shift;
    if (!pass->sizes || !(pass->method = new_method(pass, options)))
        return mrc_fail(error, "out of memory");
    struct mrc_segment uncounted = {0};
    int status = options->warm_up ? mrc_pass_take(pass, options->warm_up, &uncounted, error) : 0;
    mrc_segment_free(&uncounted);
    return status;
}

static int too_many_keys(const struct mrc_trace *trace, struct mrc_error *error)
{
    if (trace->on_progress)
        trace->on_progress(trace, true);
    return mrc_fail(error,
                    "%s: its keys do not fit in memory, or number over 2^30; --sample-keys 64K "
                    "needs a fixed amount",
                    trace->name);
}

int mrc_pass_take(struct mrc_pass *pass, uint64_t most, struct mrc_segment *segment,
                  struct mrc_error *error)
{
    uint64_t values[MRC_TRACE_BATCH], sizes[MRC_TRACE_BATCH], taken = 0;
    *segment = (struct mrc_segment){0};
    for (ssize_t count = 1; count > 0 && taken < most; taken += (uint64_t)count) {
        if ((count = mrc_trace_read(pass->trace, values, sizes, most - taken, error)) < 0)
            return -1;
        if (pass->method->add(pass->method, values, sizes, (size_t)count))
            return too_many_keys(pass->trace, error);
        for (ssize_t i = 0; pass->trace->options.sizes && i < count; i++) {
            pass->largest_object =
                sizes[i] > pass->largest_object ? sizes[i] : pass->largest_object;
            pass->empty_requests += !sizes[i];
        }
    }
    if (taken && pass->method->cut(pass->method, segment))
        return too_many_keys(pass->trace, error);
    pass->distinct += segment->distances.infinite;
    return 0;
}

void mrc_pass_end(struct mrc_pass *pass)
{
    if (pass->method)
        pass->method->free(pass->method);
    free(pass->sizes);
}

int mrc_find_working_set(struct mrc_trace *trace, struct mrc_import_options options, double *lines,
                         struct mrc_error *error)
{
    struct mrc_pass pass;
    struct mrc_segment whole = {0};
    options.cache_size_count = options.warm_up = 0;
    int failed = mrc_pass_begin(&pass, trace, &options, error) ||
                 mrc_pass_take(&pass, UINT64_MAX, &whole, error);
    *lines = whole.data_lines;
    mrc_segment_free(&whole);
    mrc_pass_end(&pass);
    return failed ? -1 : mrc_trace_rewind(trace, error);
}

/* The public face of importing a trace. Opening and closing one is in analysis/import/open.c. */
#include <stdlib.h>
#include <strings.h>

#include "analysis/api/run.h"
#include "analysis/import/profile.h"
#include "analysis/import/recording.h"
#include "analysis/import/study.h"
#include "base/options.h"

static bool asks_for_part(const struct mrc_trace *trace, const struct mrc_import_options *options)
{
    return trace->skip || trace->limit != UINT64_MAX || trace->options.sizes ||
           trace->options.operations || options->warm_up || options->sample_rate ||
           options->sample_keys || options->relative_error || options->absolute_error;
}

struct mrc_run *mrc_trace_import(struct mrc_trace *trace, const struct mrc_import_options *options,
                                 struct mrc_error *error)
{
    struct mrc_import_options given;
    if (mrc_copy_options(&given, sizeof given, options, error))
        return NULL;
    int is_recording = mrc_trace_is_recording(trace, error);
    if (is_recording > 0 && asks_for_part(trace, &given))
        is_recording = mrc_fail(
            error, "%s holds samples and not a trace, so no option but `line_bytes` applies",
            trace->name);
    if (is_recording < 0)
        return NULL;
    return mrc_run_new(is_recording ? mrc_profile_of_recording(trace, error)
                                    : mrc_profile_of_trace(trace, &given, error),
                       MRC_VIEW_PRIVATE, error);
}

static int choose_policy(const char *name, const struct mrc_trace *trace, struct mrc_error *error)
{
    for (int policy = 0; name && policy < MRC_POLICIES; policy++)
        if (!strcasecmp(name, mrc_policy_names[policy]))
            return policy == MRC_POLICY_BELADY && trace->options.sizes
                       ? mrc_fail(error, "Belady's rule is no bound on objects that have sizes")
                       : policy;
    return mrc_fail(error, "`policy` must be lru, belady, fifo, clock, arc or s3fifo");
}

static int study_sizes(struct mrc_study *study, struct mrc_trace *trace,
                       const struct mrc_import_options *options, struct mrc_error *error)
{
    struct mrc_profile *profile = mrc_profile_of_trace(trace, options, error);
    if (!profile)
        return -1;
    uint64_t *lines = calloc(study->size_count, sizeof *lines);
    for (size_t i = 0; lines && i < study->size_count; i++)
        lines[i] = options->cache_sizes[i] >> trace->facts->line_shift;
    study->sizes = lines;
    int status = lines ? mrc_study_trace(study, trace, options, profile->segments, error)
                       : mrc_fail(error, "out of memory");
    free(lines);
    mrc_profile_free(profile);
    return status;
}

int mrc_trace_simulate(struct mrc_trace *trace, const char *policy,
                       const struct mrc_import_options *options, double *miss_ratios,
                       double *byte_miss_ratios, struct mrc_error *error)
{
    struct mrc_import_options given;
    int chosen = choose_policy(policy, trace, error);
    if (chosen < 0 || mrc_copy_options(&given, sizeof given, options, error))
        return -1;
    if (!given.cache_size_count)
        return mrc_fail(error, "a simulation needs `cache_sizes`");
    struct mrc_study study = {.size_count = given.cache_size_count};
    study.simulates[chosen] = true;
    int status = mrc_trace_keep(trace, error) ? -1 : study_sizes(&study, trace, &given, error);
    for (size_t i = 0; !status && i < study.size_count; i++) {
        miss_ratios[i] = study.stretches->outcomes[i][chosen].ratio;
        if (byte_miss_ratios)
            byte_miss_ratios[i] = study.stretches->outcomes[i][chosen].byte_ratio;
    }
    mrc_study_free(&study);
    return status;
}

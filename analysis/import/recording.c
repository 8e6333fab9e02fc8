#include "analysis/import/recording.h"

#include "analysis/bursts/replay.h"
#include "analysis/perfdata/import.h"

enum { USUAL_LINE_BYTES = 64 };

static bool has_bursts(const struct mrc_trace *trace)
{
    return !trace->is_perf_data && mrc_is_burst_file(trace->input);
}

int mrc_trace_is_recording(struct mrc_trace *trace, struct mrc_error *error)
{
    struct mrc_error why;
    if (!trace->input || trace->options.type)
        return 0;
    if (mrc_input_want(trace->input, MRC_BURSTS_SNIFFED_BYTES, &why))
        return mrc_fail(error, "%s: %s", trace->name, why.message);
    return trace->is_perf_data || has_bursts(trace) ||
           mrc_is_perf_data(trace->input->next, mrc_input_waiting(trace->input));
}

struct mrc_profile *mrc_profile_of_recording(struct mrc_trace *trace, struct mrc_error *error)
{
    struct mrc_error why;
    struct mrc_input *input = trace->input;
    uint32_t line_bytes = trace->options.line_bytes ? trace->options.line_bytes : USUAL_LINE_BYTES;
    struct mrc_profile *profile =
        has_bursts(trace) ? mrc_replay_bursts(input, true, &why)
                          : mrc_import_perf_data(trace->fd, input->next, mrc_input_waiting(input),
                                                 line_bytes, &why);
    mrc_input_close(input);
    trace->input = NULL;
    if (!profile)
        mrc_fail(error, "%s: %s", trace->name, why.message);
    return profile;
}

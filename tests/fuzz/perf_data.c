/* libFuzzer target: a perf.data file, from its bytes to a curve. It stops short of looking up
 * symbols, which would open whatever files the input names. */
#include <stdlib.h>

#include "analysis/perfdata/recording.h"

static void check_curve(const struct mrc_recording *recording)
{
    struct mrc_segment segment = {0};
    if (mrc_estimate_from_popularity(&segment, recording->samples, recording->count, 64) < 0)
        abort();
    const struct mrc_curve *curve = &segment.curves[MRC_MODEL_FOOTPRINT];
    for (size_t at = 0; at < curve->count; at++)
        if (!(curve->points[at].ratio >= 0 && curve->points[at].ratio <= 1.000001))
            abort();
    mrc_segment_free(&segment);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    struct mrc_error error = {""};
    struct mrc_profile *profile = mrc_profile_new(64);
    struct mrc_recording recording = {.collector = mrc_collector_new(profile)};
    if (mrc_recording_read(&recording, bytes, size, &error) < 0) {
        if (!*error.message)
            abort();
    } else if (recording.count) {
        check_curve(&recording);
        mrc_note_hot_blocks(profile, "lines", 64, recording.samples, recording.count);
    }
    mrc_collector_free(recording.collector);
    mrc_recording_free(&recording);
    mrc_profile_free(profile);
    return 0;
}

/* libFuzzer target: a perf.data file, from its bytes to a finished profile. */
#include <stdlib.h>

#include "analysis/perfdata/import.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    struct mrc_error error = {""};
    struct mrc_profile *profile = mrc_import_perf_bytes(bytes, size, 64, &error);
    if (!profile && !*error.message)
        abort();
    for (size_t i = 0; profile && i < profile->segment_count; i++) {
        const struct mrc_curve *curve = &profile->segments[i].curves[MRC_MODEL_FOOTPRINT];
        for (size_t at = 0; at < curve->count; at++)
            if (!(curve->points[at].ratio >= 0 && curve->points[at].ratio <= 1.000001))
                abort();
    }
    mrc_profile_free(profile);
    return 0;
}

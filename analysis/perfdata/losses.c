#include "analysis/perfdata/losses.h"

#include <inttypes.h>
#include <stdio.h>

int mrc_perf_store_losses(struct mrc_profile *profile, const struct mrc_perf_losses *losses)
{
    const struct {
        const char *key, *label;
        uint64_t count;
    } kinds[] = {
        {"count.perf.lost_records", "records lost to a full ring", losses->records},
        {"count.perf.lost_samples", "samples dropped by the hardware", losses->samples},
        {"count.perf.throttles", "times throttled by the kernel", losses->throttles},
        {"count.perf.aux_truncated", "truncated AUX buffers", losses->aux_truncated},
        {"count.perf.aux_partial", "AUX buffers that end in mid-record", losses->aux_partial},
        {"count.perf.aux_collisions", "AUX buffers with collisions", losses->aux_collisions},
    };
    char list[512];
    int length = 0;
    for (size_t i = 0; i < sizeof kinds / sizeof *kinds; i++) {
        if (mrc_profile_set(profile, kinds[i].key, "%" PRIu64, kinds[i].count) < 0)
            return -1;
        if (kinds[i].count)
            length += snprintf(list + length, sizeof list - length, "%s%s: %" PRIu64,
                               length ? "; " : "", kinds[i].label, kinds[i].count);
    }
    return length ? mrc_profile_set(profile, "warning.perf_losses", "Sampling had gaps (%s).", list)
                  : 0;
}

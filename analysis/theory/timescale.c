#include <math.h>
#include <stdlib.h>

#include "analysis/theory/check.h"

struct lifetime {
    uint32_t first, last;
};

static void count_times(const uint32_t *ai, struct lifetime *lives, struct mrc_reuse_times *times)
{
    for (uint32_t time = 1; time <= times->n; time++) {
        struct lifetime *life = &lives[ai[time - 1]];
        if (life->last)
            times->intervals[time - life->last]++;
        else
            life->first = time;
        life->last = time;
    }
    for (size_t datum = 1; datum <= times->m; datum++) {
        struct lifetime life = lives[datum];
        if (times->ends) {
            times->intervals[MRC_INFINITE]++;
            times->ends[life.first]++;
            times->ends[times->n + 1 - life.last]++;
        } else {
            times->intervals[times->n - life.last + life.first]++;
        }
    }
}

int mrc_reuse_times_from_ai(const uint32_t *ai, size_t n, int repeated,
                            struct mrc_reuse_times *times)
{
    *times = (struct mrc_reuse_times){0};
    int64_t m = count_data(ai, n);
    if (m < 0)
        return -1;
    *times = (struct mrc_reuse_times){n, (size_t)m, calloc(n + 1, sizeof(uint32_t)),
                                      repeated ? NULL : calloc(n + 1, sizeof(uint32_t))};
    struct lifetime *lives = calloc((size_t)m + 1, sizeof *lives);
    int failed = !lives || !times->intervals || (!repeated && !times->ends);
    if (failed)
        mrc_reuse_times_free(times);
    else
        count_times(ai, lives, times);
    free(lives);
    return failed ? fail_with(ENOMEM) : 0;
}

void mrc_reuse_times_free(struct mrc_reuse_times *times)
{
    free(times->intervals);
    free(times->ends);
    *times = (struct mrc_reuse_times){0};
}

/* From one length to the next, the total over all windows grows by n less the counts so far. */
static void sum_windows(const uint32_t *intervals, const uint32_t *ends, size_t n, size_t longest,
                        double *totals)
{
    int64_t total = 0, growth = (int64_t)n;
    totals[0] = 0;
    for (size_t length = 1; length <= longest; length++) {
        if (length > 1)
            growth -= (int64_t)intervals[length - 1] + (ends ? ends[length - 1] : 0);
        total += growth;
        totals[length] = (double)total;
    }
}

void mrc_timescale_footprint(const struct mrc_reuse_times *times, size_t longest, double *footprint)
{
    sum_windows(times->intervals, times->ends, times->n, longest, footprint);
    for (size_t length = 1; length <= longest; length++)
        footprint[length] /= (double)(times->ends ? times->n - length + 1 : times->n);
}

void mrc_timescale_working_set(const struct mrc_reuse_times *times, size_t longest,
                               double *working_set)
{
    /* It is the footprint of a trace with no ends. */
    struct mrc_reuse_times endless = {times->n, times->m, times->intervals, NULL};
    mrc_timescale_footprint(&endless, longest, working_set);
}

int mrc_timescale_finite_working_set(const uint32_t *ai, size_t n, size_t longest,
                                     double *working_set)
{
    struct mrc_reuse_times times;
    if (mrc_reuse_times_from_ai(ai, n, 0, &times))
        return -1;
    /* Only the last accesses cut runs short. */
    for (uint32_t time = 1, seen = 0; time <= n; time++)
        if (ai[time - 1] > seen) {
            seen++;
            times.ends[time]--;
        }
    sum_windows(times.intervals, times.ends, n, longest, working_set);
    for (size_t length = 1; length <= longest; length++)
        working_set[length] /= (double)n;
    mrc_reuse_times_free(&times);
    return 0;
}

void mrc_intervals_from_footprint(const double *footprint, struct mrc_reuse_times *times)
{
    size_t n = times->n;
    int64_t shorter = 0, total = (int64_t)n;
    for (size_t length = 1; length < n; length++) {
        int64_t longer = llround(footprint[length + 1] * (double)(n - length));
        times->intervals[length] = (uint32_t)(2 * total - shorter - longer) - times->ends[length];
        shorter = total;
        total = longer;
    }
    times->intervals[n] = 0;
    times->intervals[MRC_INFINITE] = (uint32_t)times->m;
}

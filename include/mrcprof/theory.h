/* The measures of "A Relational Theory of Locality" (Yuan, Ding, Smith, Denning and Zhang) and the
 * conversions between them, at full resolution, for a trace held in memory.
 *
 * A trace has n accesses, at most 2^30, to m data. Data and times count from 1, so the access at
 * time t is element t - 1 of a sequence. A distance counts the reused datum. The caller provides
 * every array. Functions that return int give 0, or -1 with errno set to ENOMEM, or to EINVAL for
 * input that no trace produces. */
#ifndef MRCPROF_THEORY_H
#define MRCPROF_THEORY_H

#include <stddef.h>
#include <stdint.h>

#include "mrcprof/base.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The interval and the distance of a first access. */
#define MRC_INFINITE 0

/* Sequences (section 2.2), each of n elements: address independent (AI), in which data are numbered
 * in order of first appearance; reuse intervals (RI); and reuse distances (RD). */

MRC_API int mrc_ai_from_trace(const uint64_t *trace, size_t n, uint32_t *ai);
MRC_API int mrc_ri_from_ai(const uint32_t *ai, size_t n, uint32_t *ri);
MRC_API int mrc_ai_from_ri(const uint32_t *ri, size_t n, uint32_t *ai);
MRC_API int mrc_rd_from_ai(const uint32_t *ai, size_t n, uint32_t *rd);
MRC_API int mrc_ai_from_rd(const uint32_t *rd, size_t n, uint32_t *ai);

/* Datum e's sequence is values[starts[e - 1]] up to values[starts[e]]: the time of its first
 * access, then the interval or the distance of each reuse. Its length is the datum's hotness. */
struct mrc_per_datum {
    size_t n, m;
    uint32_t *starts, *values;
};

/* `reuses` is the RI or the RD sequence. Allocates the arrays of `per_datum`. */
MRC_API int mrc_per_datum_from_ai(const uint32_t *ai, const uint32_t *reuses, size_t n,
                                  struct mrc_per_datum *per_datum);
MRC_API int mrc_ai_from_per_datum_ri(const struct mrc_per_datum *per_datum, uint32_t *ai);
MRC_API int mrc_ai_from_per_datum_rd(const struct mrc_per_datum *per_datum, uint32_t *ai);
MRC_API void mrc_per_datum_free(struct mrc_per_datum *per_datum);

/* What the timescale measures (section 2.4) are computed from. Each array has n + 1 counts. */
struct mrc_reuse_times {
    size_t n, m;
    uint32_t *intervals; /* [i]: reuses at interval i; [MRC_INFINITE]: first accesses */
    uint32_t *ends;      /* [x]: data first accessed at x, plus data last accessed at n + 1 - x */
};

/* Allocates the arrays of `times`. With `repeated`, the trace is one run of an endless repetition:
 * each first access is an imaginary reuse of the datum's last access in the run before (Zhu et
 * al.), and `ends` is NULL. */
MRC_API int mrc_reuse_times_from_ai(const uint32_t *ai, size_t n, int repeated,
                                    struct mrc_reuse_times *times);
MRC_API void mrc_reuse_times_free(struct mrc_reuse_times *times);

/* The next three fill [0] to [longest] with a function of the window length; longest <= n. */

/* The footprint, by the incremental formula (equation 9), which reads no count from `longest` on.
 * Xiang's formula (3) and the additive one (8) are the same function. */
MRC_API void mrc_timescale_footprint(const struct mrc_reuse_times *times, size_t longest,
                                     double *footprint);
/* The Denning recursion (equation 1). The reuse-term footprint (4) differs by a constant, and
 * StatStack's expected distance is the same function. */
MRC_API void mrc_timescale_working_set(const struct mrc_reuse_times *times, size_t longest,
                                       double *working_set);
/* The recursion for a finite trace (equation 5), divided by n: the mean working set over all n
 * times, with windows cut off at the start. It needs the sequence for its last accesses. */
MRC_API int mrc_timescale_finite_working_set(const uint32_t *ai, size_t n, size_t longest,
                                             double *working_set);
/* Section 2.4.6: fills times->intervals from the whole footprint, n, m and times->ends. Rounding
 * makes it exact while n * m is below 2^50. */
MRC_API void mrc_intervals_from_footprint(const double *footprint, struct mrc_reuse_times *times);

/* Cache measures (sections 2.5 and 3.3). */

/* The exact miss ratios of LRU caches of 0 to `largest` data. */
MRC_API void mrc_miss_ratios_from_rd(const uint32_t *rd, size_t n, size_t largest, double *ratios);
/* The window length at which a function above reaches `size`; infinite if it does not. Of the
 * footprint this is the fill time, and of the working set the average eviction time (AET). */
MRC_API double mrc_time_to_reach(const double *function, size_t longest, double size);
/* The share of intervals longer than `time`: the miss ratio, given either time above (7, 11). */
MRC_API double mrc_share_longer_than(const struct mrc_reuse_times *times, double time);
/* Shen's chance that a given other datum appears in a window, at most 1. */
MRC_API double mrc_shen_chance(const double *working_set, size_t m, size_t window);
/* The miss ratio when each of the other data appears within a reuse with that chance. */
MRC_API double mrc_shen_miss_ratio(const struct mrc_reuse_times *times, const double *working_set,
                                   size_t size);
/* The Easton-Fagin recipe: the fill time, from the miss ratios at sizes 0 to `size` - 1. */
MRC_API double mrc_easton_fagin_fill_time(const double *ratios, size_t size);

#ifdef __cplusplus
}
#endif

#endif

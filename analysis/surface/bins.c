/* From counts of pairs to the height of a surface and its bounds. */
#include <math.h>
#include <stdlib.h>

#include "analysis/surface/work.h"

#define STANDARD_ERRORS 3.0

struct bounded {
    double pairs, low, high;
};

static bool is_exact(const struct mrc_surface *surface, int stride, int delay)
{
    return stride == 0 || delay <= surface->exact_delay;
}

/* A bin in which few pairs were drawn shows little variance, however many it missed. So the upper
 * bound is a score interval's, which allows for unseen draws of the largest possible weight. */
static struct bounded bound(const struct mrc_surface *surface, struct mrc_pair_count count,
                            int stride, int delay)
{
    if (is_exact(surface, stride, delay))
        return (struct bounded){count.pairs, count.pairs, count.pairs};
    double partners = fmin((double)mrc_label_width(abs(stride)), (double)mrc_label_width(delay));
    double unseen = STANDARD_ERRORS / 2 * partners / surface->sample_rate;
    return (struct bounded){
        count.pairs, fmax(0, count.pairs - STANDARD_ERRORS * sqrt(count.variance)),
        count.pairs + STANDARD_ERRORS * (unseen + sqrt(count.variance + unseen * unseen))};
}

static double share_of(double part, double rest)
{
    return part > 0 ? part / (part + rest) : 0;
}

struct mrc_surface_bin mrc_surface_bin(const struct mrc_surface *surface,
                                       enum mrc_surface_kind kind, int stride, int delay)
{
    struct mrc_pair_count hits = surface->counts[0][delay][MRC_STRIDE_LABELS + stride];
    struct mrc_pair_count misses = surface->counts[1][delay][MRC_STRIDE_LABELS + stride];
    struct mrc_pair_count all = {hits.pairs + misses.pairs, hits.variance + misses.variance};
    bool exact = is_exact(surface, stride, delay);
    if (kind == MRC_SURFACE_MISS_RATE) { /* equation 5.7 */
        struct bounded hit = bound(surface, hits, stride, delay);
        struct bounded miss = bound(surface, misses, stride, delay);
        return (struct mrc_surface_bin){all.pairs, share_of(miss.pairs, hit.pairs),
                                        share_of(miss.low, hit.high), share_of(miss.high, hit.low),
                                        exact};
    }
    struct bounded count = bound(surface, kind == MRC_SURFACE_MISS ? misses : all, stride, delay);
    double scale = (double)(surface->references - 1) * (double)mrc_label_width(abs(stride));
    return (struct mrc_surface_bin){count.pairs, count.pairs / scale, count.low / scale,
                                    count.high / scale, exact}; /* equation 2.9 */
}

#include "analysis/blame/collector.h"

#include <math.h>

static double total_at(const struct mrc_segment *segment, int size)
{
    double total = 0;
    for (size_t row = 0; row < segment->blame_count; row++)
        total += segment->blame[row].misses[size];
    return total;
}

void mrc_blame_rescale(struct mrc_segment *segment)
{
    const struct mrc_curve *curve = &segment->curves[MRC_MODEL_FOOTPRINT];
    if (!curve->count)
        curve = &segment->curves[MRC_MODEL_DISTANCE];
    if (!curve->count)
        return;
    for (int size = 0; size < MRC_BLAME_SIZES; size++) {
        /* Where no sample misses, those that missed longest are the best evidence. */
        int source = size && total_at(segment, size) <= 0 ? size - 1 : size;
        double total = total_at(segment, source);
        double wanted = segment->accesses * mrc_curve_point_at(curve, ldexp(1, size)).ratio;
        for (size_t row = 0; row < segment->blame_count; row++) {
            float *misses = segment->blame[row].misses;
            misses[size] = total > 0 ? (float)(misses[source] / total * wanted) : 0;
        }
    }
}

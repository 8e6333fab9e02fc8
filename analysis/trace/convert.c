#include "analysis/trace/convert.h"

#include <math.h>

int mrc_convert_footprint(struct mrc_segment *segment)
{
    struct mrc_curve *curve = &segment->curves[MRC_MODEL_FOOTPRINT];
    uint64_t lines = (uint64_t)fmin(ceil(segment->data_lines), 0x1p63);
    if (mrc_curve_init_grid(curve, segment->intervals.k, lines))
        return -1;
    mrc_convert_by_intervals(curve, &segment->footprint, &segment->intervals);
    /* Whatever the conversion says, a cache that holds every line has only cold misses. */
    struct mrc_point *last = &curve->points[curve->count - 1];
    last->ratio = last->low = last->high = segment->intervals.infinite / segment->accesses;
    return 0;
}

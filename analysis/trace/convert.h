/* The footprint model's curve, for a segment of a trace. */
#ifndef ANALYSIS_TRACE_CONVERT_H
#define ANALYSIS_TRACE_CONVERT_H

#include "analysis/profile/profile.h"

/* Needs the accesses, data_lines, intervals and footprint. Gives -1 when memory runs out. */
int mrc_convert_footprint(struct mrc_segment *segment);

#endif

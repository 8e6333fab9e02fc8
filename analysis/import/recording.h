/* Files that hold samples of a run in place of a trace: perf.data, and saved bursts. */
#ifndef ANALYSIS_IMPORT_RECORDING_H
#define ANALYSIS_IMPORT_RECORDING_H

#include "analysis/import/trace.h"

/* 1 if it is one, 0 if not or if it has started as a trace, and -1 if it cannot be read. */
int mrc_trace_is_recording(struct mrc_trace *trace, struct mrc_error *error);
/* Reads it to its end. */
struct mrc_profile *mrc_profile_of_recording(struct mrc_trace *trace, struct mrc_error *error);

#endif

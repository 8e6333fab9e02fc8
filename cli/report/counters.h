/* Misses that hardware counted during the recording, beside those that the curve predicts. */
#ifndef CLI_REPORT_COUNTERS_H
#define CLI_REPORT_COUNTERS_H

#include "cli/report/report.h"

enum { MAX_COUNTED_LEVELS = 2 };

struct counted_level {
    const char *name;
    double lines, measured, predicted;
};

/* Returns how many there are: none unless the report covers the whole run, as the counters do. */
size_t counted_levels(const struct report *report, struct counted_level levels[MAX_COUNTED_LEVELS]);

#endif

/* What top shows of a growing profile at one moment. */
#ifndef CLI_TOP_SNAPSHOT_H
#define CLI_TOP_SNAPSHOT_H

#include <stdio.h>

#include "cli/report/report.h"

/* Only this much of the past is read, so that an update costs the same after a day. */
enum { TOP_WINDOW_S = 120 };

struct snapshot {
    bool ready; /* something was seen in the window, and the rest is filled */
    struct report report;
    const struct report_phase *phase; /* the latest */
    double now_s;
};

/* Replaces the snapshot, which starts as all zeros. */
void snapshot_take(struct snapshot *snapshot, const struct mrc_profile *profile,
                   const struct report_options *options);
void snapshot_free(struct snapshot *snapshot);

/* One line, about the latest phase. */
void snapshot_print_line(FILE *out, const struct snapshot *snapshot);
void snapshot_print_json(FILE *out, const struct snapshot *snapshot);

#endif

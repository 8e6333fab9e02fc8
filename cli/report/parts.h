/* The steps of report_build that have files of their own. They return -1 on failure. */
#ifndef CLI_REPORT_PARTS_H
#define CLI_REPORT_PARTS_H

#include "cli/report/report.h"

/* A miss ratio below this is not worth explaining. */
#define NOTABLE_RATIO 0.001

/* The sizes to list, to plot and to blame at, and the working sets. */
int report_choose_sizes(struct report *report, struct mrc_error *error);
int report_gather_notices(struct report *report);
/* The share of the target's CPU time that a fact, in seconds, amounts to; negative if unknown. */
double report_share_of_cpu(const struct report *report, const char *key);

#endif

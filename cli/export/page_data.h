/* The data that the HTML report's script draws. NULL when memory runs out. */
#ifndef CLI_EXPORT_PAGE_DATA_H
#define CLI_EXPORT_PAGE_DATA_H

#include <math.h>

#include "cli/report/json.h"

/* The sizes that the charts span: powers of two, around the size that the page opens at. */
static inline double page_min_lines(const struct report *report)
{
    return fmin(report->plot_min_lines, exp2(floor(log2(report->blame_lines))));
}

static inline double page_max_lines(const struct report *report)
{
    return fmax(report->plot_max_lines, exp2(ceil(log2(report->blame_lines))));
}

json_t *page_data(const struct report *report);
/* The heat map; null for a profile that has no clock or only one moment. */
json_t *page_timeline(const struct report *report);

#endif

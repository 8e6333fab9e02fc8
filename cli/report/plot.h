/* A curve, or two, drawn with characters. */
#ifndef CLI_REPORT_PLOT_H
#define CLI_REPORT_PLOT_H

#include <stdio.h>

#include "cli/report/report.h"

struct plot {
    /* One curve is a filled area, lighter where it is a bound. Two are the marks a and b, with *
     * where they meet, and capitals where they are measured. */
    const struct mrc_curve *curve, *second;
    double min_lines, max_lines; /* 0: the report's range */
    int width, height;           /* of everything, the axes included; at least 24 by 4 */
    bool unicode;
};

/* `report` gives the unit of size and the caches to mark. */
void plot_print(FILE *out, const struct report *report, const struct plot *plot);
/* Whether the environment's locale uses UTF-8. */
bool locale_is_unicode(void);

#endif

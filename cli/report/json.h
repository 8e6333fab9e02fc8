/* Pieces of a report as JSON. */
#ifndef CLI_REPORT_JSON_H
#define CLI_REPORT_JSON_H

#include "cli/json.h"
#include "cli/report/report.h"

/* An object with the CSV's keys, and `unreached`. */
json_t *json_point(const struct mrc_point *point, uint32_t line_bytes);
/* An array of those, at the report's sizes. */
json_t *json_curve(const struct report *report, const struct mrc_locality *locality);
/* The first `most` rows that have misses, of a table or of what report_table gives. */
json_t *json_rows(const struct report *report, const struct mrc_rows *table, enum grouping by,
                  size_t most);
json_t *json_blame(const struct report *report, enum grouping by, size_t phase, double lines,
                   size_t most);
/* The report's warnings, or its notes. */
json_t *json_notices(const struct report *report, bool warnings);

#endif

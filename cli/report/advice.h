/* Writes findings, and the evidence behind them. */
#ifndef CLI_REPORT_ADVICE_H
#define CLI_REPORT_ADVICE_H

#include "analysis/advice/advice.h"
#include "cli/json.h"
#include "cli/report/report.h"

struct advised {
    const struct report *report;
    struct mrc_evidence *evidence; /* NULL if the report is empty */
    struct mrc_advice advice;
};

/* `cache_bytes` is as for mrc_advise. -1 when memory runs out; free it either way. */
int advised_build(struct advised *advised, const struct report *report, uint64_t cache_bytes);
void advised_free(struct advised *advised);

/* Where a frame's code is: its function, and the user's own line in or below that. */
struct advice_location {
    const char *function, *file; /* "" if unknown */
    uint32_t line;
};

struct advice_location advice_locate(const struct mrc_profile *profile, mrc_id frame);
const char *advice_object_name(const struct mrc_profile *profile, mrc_id object); /* or NULL */

void print_findings(FILE *out, const struct advised *advised);
/* These give -1, or NULL, when memory runs out. */
int print_first_finding(FILE *out, const struct report *report);
int print_usage_table(FILE *out, const struct advised *advised, bool by_object, size_t rows);
json_t *json_advice(const struct advised *advised, size_t rows);

#endif

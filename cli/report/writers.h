/* The plain formats of a report. Each gives -1 when memory runs out. */
#ifndef CLI_REPORT_WRITERS_H
#define CLI_REPORT_WRITERS_H

#include <jansson.h>
#include <stdio.h>

#include "cli/report/report.h"

int write_text(FILE *out, const struct report *report);
int write_csv(FILE *out, const struct report *report);
int write_json(FILE *out, const struct report *report);
/* What write_json prints, for a command to add to; NULL when memory runs out. */
json_t *report_json(const struct report *report);

/* A user's text as one field that a spreadsheet will not take for a formula. */
void print_csv_text(FILE *out, const char *text);

#endif

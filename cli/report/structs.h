/* What --by field adds to its table: the layout and use of the structs that miss most. */
#ifndef CLI_REPORT_STRUCTS_H
#define CLI_REPORT_STRUCTS_H

#include "cli/report/json.h"

/* `table` is one by field. These give -1 when memory runs out. */
int print_structs(FILE *out, const struct report *report, const struct mrc_rows *table);
/* Adds the keys `fields`, `structs` and `untyped`. */
int json_add_fields(json_t *root, const struct report *report);

#endif

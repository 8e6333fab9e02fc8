/* The data that the HTML report's script draws. NULL when memory runs out. */
#ifndef CLI_EXPORT_PAGE_DATA_H
#define CLI_EXPORT_PAGE_DATA_H

#include "cli/report/json.h"

json_t *page_data(const struct report *report);
/* The heat map; null for a profile that has no clock or only one moment. */
json_t *page_timeline(const struct report *report);

#endif

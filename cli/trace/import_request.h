/* What the options of `import` ask for. */
#ifndef CLI_TRACE_IMPORT_REQUEST_H
#define CLI_TRACE_IMPORT_REQUEST_H

#include "analysis/trace/method.h"
#include "cli/report/report.h"
#include "cli/trace/measures.h"
#include "cli/trace/source.h"

struct import_request {
    const char *trace, *output;
    struct source source;
    enum rows_format format;
    int measure; /* an enum measure, or -1 to make a profile */
    struct mrc_method_options method;
    bool approximate, sampled;
    uint64_t sizes[MAX_REPORT_SIZES]; /* as given, until import_settle_units makes them lines */
};

/* Both print a message and return false for a bad request. */
bool import_read_request(const struct arguments *arguments, struct import_request *request);
/* Once the source has started, and it is known whether values are keys or addresses. */
bool import_settle_units(struct import_request *request);

#endif

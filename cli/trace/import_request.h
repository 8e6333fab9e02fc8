/* What the options of `import` ask for. */
#ifndef CLI_TRACE_IMPORT_REQUEST_H
#define CLI_TRACE_IMPORT_REQUEST_H

#include "analysis/import/study.h"
#include "cli/report/report.h"
#include "cli/trace/measures.h"
#include "cli/trace/source.h"

struct import_request {
    const char *path, *output;
    struct source source;
    enum rows_format format;
    int measure; /* an enum measure, or -1 to make a profile */
    struct mrc_import_options options;
    struct mrc_study study;
    bool has_shares, bypass;
    const char *trace_option; /* one that was given and makes no sense for samples, or NULL */

    /* For each of --sizes. One that is a share of the working set has no size until it is known. */
    double shares[MAX_REPORT_SIZES];
    uint64_t sizes[MAX_REPORT_SIZES], lines[MAX_REPORT_SIZES];
};

/* Prints a message and returns false for a bad request. */
bool import_read_request(const struct arguments *arguments, struct import_request *request);
/* Whether it takes simulations, or more than one pass for another reason. */
bool import_simulates(const struct import_request *request);
bool import_reads_again(const struct import_request *request);
/* Sets every size and its lines, once the source has started. Returns an exit status. */
int import_settle_sizes(struct import_request *request);

#endif

/* The file of bursts, which docs/burst-file.md describes. A change to anything here, or to a record
 * of protocol/, needs a new version. */
#ifndef ANALYSIS_BURSTS_FORMAT_H
#define ANALYSIS_BURSTS_FORMAT_H

#include "analysis/aggregator/aggregator.h"

#define BURST_FILE_MAGIC "mrcprof bursts\n"

enum { BURST_FILE_VERSION = 2, BURST_FILE_ALIGNMENT = 8 };
enum { BURST_FILE_DISTANCES = 1, BURST_FILE_FROM_START = 2 };

struct burst_file_header {
    char magic[sizeof BURST_FILE_MAGIC];
    uint32_t version, line_bytes;
    uint64_t flags, origin_ns;
};

/* Beside the agents' records and the aggregator's MRC_INPUT_ ones. */
enum {
    BURST_FILE_FACT = 512, /* a key and its value, each ended by a zero */
    BURST_FILE_END,
};

static inline size_t burst_file_padded(size_t bytes)
{
    return (bytes + BURST_FILE_ALIGNMENT - 1) / BURST_FILE_ALIGNMENT * BURST_FILE_ALIGNMENT;
}

#endif

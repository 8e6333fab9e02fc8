/* Saves all that an aggregator is given. */
#ifndef ANALYSIS_BURSTS_WRITER_H
#define ANALYSIS_BURSTS_WRITER_H

#include <stdio.h>

#include "analysis/aggregator/aggregator.h"

/* NULL, with errno set, on failure. Pass what the aggregator's on_input hook is given to
 * mrc_bursts_write. */
FILE *mrc_bursts_create(const char *path, uint32_t line_bytes,
                        const struct mrc_aggregator_options *options);
void mrc_bursts_write(FILE *file, const struct record *record, const void *payload);
/* Call it before the first record too: a replay must know which accesses it is given. */
void mrc_bursts_write_facts(FILE *file, const struct mrc_profile *profile);
/* Adds the finished profile's facts. -1, with errno set, if anything could not be written. */
int mrc_bursts_close(FILE *file, const struct mrc_profile *profile);

#endif

/* Makes a profile of the data addresses in a perf.data file. */
#ifndef ANALYSIS_PERFDATA_IMPORT_H
#define ANALYSIS_PERFDATA_IMPORT_H

#include "analysis/profile/profile.h"

/* Needs the first 8 bytes. */
bool mrc_is_perf_data(const void *start, size_t bytes);

/* `fd` may be a pipe, of which the caller has taken `already_read`. A message speaks of the file
 * as "it", so put its name in front. */
struct mrc_profile *mrc_import_perf_data(int fd, const void *already_read,
                                         size_t already_read_bytes, uint32_t line_bytes,
                                         struct mrc_error *error);

#endif

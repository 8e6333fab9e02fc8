/* A profile keeps the build id of each file whose functions had no names, so that debug files which
 * turn up later can name them. */
#ifndef ANALYSIS_BLAME_BUILD_IDS_H
#define ANALYSIS_BLAME_BUILD_IDS_H

#include "analysis/blame/downloads.h"
#include "analysis/blame/modules.h"

void blame_keep_build_id(struct mrc_profile *profile, const char *module,
                         const struct mrc_build_id *id);
/* Names what it can from /usr/lib/debug and from the downloads that have arrived. */
void blame_name_by_build_id(struct mrc_profile *profile, const struct blame_downloads *downloads);
/* The same, after asking the debuginfod servers and waiting for them. */
void mrc_profile_find_names(struct mrc_profile *profile);

#define MRC_MODULE_PREFIX "module."

/* Notes which version of a file ran, so that a report can read more from it. */
void blame_keep_identity(struct mrc_profile *profile, struct blame_modules *modules,
                         uint32_t module);
/* Gives the module's number, or 0 unless that version is still at its path. */
uint32_t blame_reopen_module(struct blame_modules *modules, const struct mrc_profile *profile,
                             const char *path);

#endif

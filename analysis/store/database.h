/* What the reader and the writer of the profile file share. */
#ifndef ANALYSIS_STORE_DATABASE_H
#define ANALYSIS_STORE_DATABASE_H

#include <sqlite3.h>

#include "analysis/profile/profile.h"

#define MRC_APPLICATION_ID 1297236816 /* "MRCP" */
#define MRC_FORMAT_VERSION 1

/* Opens a file by name, whatever SQLite would make of names such as ":memory:". Returns SQLite's
 * status; close `*database` either way. */
int mrc_database_open(const char *path, int flags, sqlite3 **database);
/* Why the last call failed, as the system puts it where that says more. */
const char *mrc_database_reason(sqlite3 *database);

/* How much of a profile a database holds already. */
struct mrc_written {
    size_t strings, processes, frames, objects, markers, segments, excerpts;
    uint64_t fact_changes, excerpt_changes;
};

/* These return SQLite's status. */

/* Reads every table into an empty profile. */
int mrc_database_read(sqlite3 *database, struct mrc_profile *profile);
/* Lays out an empty database and writes the whole profile. */
int mrc_database_fill(sqlite3 *database, const struct mrc_profile *profile,
                      struct mrc_written *written);
/* Writes what is new and the segments flagged in `stale`, all or nothing. On failure `*reason`
 * says why. */
int mrc_database_update(sqlite3 *database, const struct mrc_profile *profile,
                        struct mrc_written *written, const bool *stale, const char **reason);

#endif

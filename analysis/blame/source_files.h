/* Reads the source files that a profile names.
 *
 * A profile from elsewhere can name any path, and what is read may go into a page that is passed
 * on. So a file is read only if the recording stamped that very file, which nobody can do without
 * access to it, or if it lies in a folder that the user named. */
#ifndef ANALYSIS_BLAME_SOURCE_FILES_H
#define ANALYSIS_BLAME_SOURCE_FILES_H

#include "analysis/profile/profile.h"

#define MRC_SOURCE_STAMP_PREFIX "source_file."

enum { MRC_LARGEST_SOURCE_BYTES = 16 << 20 };

enum mrc_source_state {
    MRC_SOURCE_AS_RECORDED,
    MRC_SOURCE_NEWER_THAN_PROGRAM, /* as recorded, but changed after the program was built */
    MRC_SOURCE_FROM_FOLDER,        /* it may be another version */
    /* These have no text. */
    MRC_SOURCE_NOT_FOUND,
    MRC_SOURCE_NOT_STAMPED,
    MRC_SOURCE_CHANGED,
    MRC_SOURCE_NOT_SOURCE, /* by its name or its contents */
    MRC_SOURCE_TOO_LARGE,
};

/* For a live recording only. It reads no file. */
void mrc_stamp_sources(struct mrc_profile *profile);
/* `folder` is NULL, or a path without links. Gives the text to free, or NULL. */
char *mrc_read_source(const struct mrc_profile *profile, const char *path, const char *folder,
                      enum mrc_source_state *state);

#endif

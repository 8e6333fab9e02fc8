/* Tells the standard libraries' code from the user's own, by the paths in debug information. */
#ifndef ANALYSIS_PROFILE_LIBRARY_CODE_H
#define ANALYSIS_PROFILE_LIBRARY_CODE_H

#include "analysis/profile/profile.h"

bool mrc_is_library_source(const char *file);
/* The line of the user's that a frame of library code was inlined into; else the frame itself. */
mrc_id mrc_profile_own_frame(const struct mrc_profile *profile, mrc_id frame);
/* Of the functions that a frame was inlined through, the outermost that is the user's and not
 * `main`, since a compiler may put a whole program there. Failing that, the outermost. */
mrc_id mrc_profile_own_function(const struct mrc_profile *profile, mrc_id frame);

#endif

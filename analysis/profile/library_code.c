#include "analysis/profile/library_code.h"

#include <fnmatch.h>
#include <string.h>

enum { MAX_INLINE_DEPTH = 256 };

bool mrc_is_library_source(const char *file)
{
    static const char *const patterns[] = {
        "/usr/include/*",  "*/include/c++/*",         "*/lib/gcc/*",
        "*/lib/clang/*",   "*/sysroot/usr/include/*", "/rustc/*",
        "/rust/deps/*",    "*/rustlib/src/*",         "/usr/lib/go*",
        "/usr/share/go-*", "/usr/local/go/src/*"};
    for (size_t i = 0; i < sizeof patterns / sizeof *patterns; i++)
        if (fnmatch(patterns[i], file, 0) == 0)
            return true;
    return false;
}

mrc_id mrc_profile_own_frame(const struct mrc_profile *profile, mrc_id frame)
{
    mrc_id at = frame;
    for (int depth = 0; at && depth < MAX_INLINE_DEPTH; depth++) {
        const struct mrc_frame *entry = &profile->frames[at - 1];
        if (!mrc_is_library_source(entry->file))
            return at;
        at = entry->inlined ? entry->caller : 0;
    }
    return frame;
}

mrc_id mrc_profile_own_function(const struct mrc_profile *profile, mrc_id frame)
{
    mrc_id own = mrc_profile_outer_frame(profile, frame);
    for (int depth = 0; frame && depth < MAX_INLINE_DEPTH; depth++) {
        const struct mrc_frame *entry = &profile->frames[frame - 1];
        if (strcmp(entry->function, "main") && !mrc_is_library_source(entry->file))
            own = frame;
        frame = entry->inlined ? entry->caller : 0;
    }
    return own;
}

#include "analysis/profile/kind.h"

#include <string.h>

bool mrc_profile_holds_instructions(const struct mrc_profile *profile)
{
    const char *kind = mrc_profile_text(profile, MRC_ACCESSES_FACT);
    return kind && !strcmp(kind, "instructions");
}

const char *mrc_profile_access_noun(const struct mrc_profile *profile)
{
    return mrc_profile_holds_instructions(profile) ? "instruction fetches" : "accesses";
}

int mrc_check_same_kind(const char *first, bool first_holds_instructions, const char *second,
                        bool second_holds_instructions, struct mrc_error *error)
{
    if (first_holds_instructions == second_holds_instructions)
        return 0;
    return mrc_fail(error,
                    "%s holds instruction fetches but %s holds data accesses; make them with the "
                    "same --accesses",
                    first_holds_instructions ? first : second,
                    first_holds_instructions ? second : first);
}

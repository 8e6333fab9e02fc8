/* Which accesses a profile holds: those to data, or the fetches of instructions. */
#ifndef ANALYSIS_PROFILE_KIND_H
#define ANALYSIS_PROFILE_KIND_H

#include "analysis/profile/profile.h"

/* "data", "instructions", or "all" for a trace of both. Without the fact it is data. */
#define MRC_ACCESSES_FACT "accesses"

bool mrc_profile_holds_instructions(const struct mrc_profile *profile);
/* What follows a count: "accesses" or "instruction fetches". */
const char *mrc_profile_access_noun(const struct mrc_profile *profile);

/* Fails if only one of two named profiles holds instructions. */
int mrc_check_same_kind(const char *first, bool first_holds_instructions, const char *second,
                        bool second_holds_instructions, struct mrc_error *error);

#endif

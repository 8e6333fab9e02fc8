/* The caches of a machine that data pass through, or those that instructions do. */
#ifndef ANALYSIS_PROFILE_CACHES_H
#define ANALYSIS_PROFILE_CACHES_H

#include "analysis/profile/profile.h"

enum { MAX_CACHE_LEVELS = 4 };

struct machine_cache {
    char name[8]; /* L1d or L1i, L2, L3 */
    uint64_t bytes;
    unsigned ways, line_bytes; /* 0: unknown */
};

struct machine_caches {
    size_t count;
    struct machine_cache levels[MAX_CACHE_LEVELS]; /* from the first level outwards */
    bool for_instructions;
    bool recorded; /* of the machine that made the profile, and not of this one */
};

/* Those for data, from sysfs or else from CPUID. There may be none. */
struct machine_caches caches_of_this_machine(void);
/* Stores this machine's caches among the profile's facts. */
void caches_record(struct mrc_profile *profile);
/* Those that were recorded, or else this machine's. A profile of keys has none. */
struct machine_caches caches_of_profile(const struct mrc_profile *profile);

#endif

/* What `mrcprof corun` found, and the two ways to write it. */
#ifndef CLI_WHATIF_CORUN_H
#define CLI_WHATIF_CORUN_H

#include "analysis/models/corun.h"
#include "cli/whatif/programs.h"

enum arrangement { ALONE, SHARED, PARTITIONED, ARRANGEMENTS };

struct corun_member {
    unsigned cache;             /* from 0 */
    unsigned first_unit, units; /* of the partition */
    struct mrc_point outcomes[ARRANGEMENTS];
};

struct corun {
    struct programs programs;
    struct mrc_cache cache;
    size_t caches;
    const char *rates; /* "given", "measured" or "equal" */
    int level;         /* of the cache, for resctrl */
    long first_id;     /* resctrl's id of the first cache */
    struct corun_member members[MRC_MAX_CORUN];
};

void print_corun(const struct corun *corun);
json_t *json_corun(const struct corun *corun);

#endif

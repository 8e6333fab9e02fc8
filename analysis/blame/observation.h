/* Something that blame found out from a live process. It is the payload of RECORD_OBSERVED, so a
 * saved recording holds it, and a replay needs no process. */
#ifndef ANALYSIS_BLAME_OBSERVATION_H
#define ANALYSIS_BLAME_OBSERVATION_H

#include <stdint.h>

/* Saved recordings hold these numbers, so add only at the end. */
enum blame_observation_kind {
    BLAME_SAW_NEW_MAPS, /* all regions are listed afresh */
    BLAME_SAW_DATA,
    BLAME_SAW_GUARDED_DATA,
    BLAME_SAW_CODE,
    BLAME_SAW_RUNTIME_FILE, /* there is a perf map or a jitdump */
    BLAME_SAW_CODE_NAME,
    BLAME_SAW_CODE_MOVE,   /* from the address in `offset` */
    BLAME_SAW_BAD_FILE,    /* the text says which, and what is wrong */
    BLAME_SAW_COPIED_DATA, /* of a file, but the process's own once it writes there */
};

/* In a record, a path or a name follows, not terminated. */
struct blame_observation {
    uint64_t kind, start, end, offset, inode;
};

struct blame_observer {
    void (*saw)(void *context, const struct blame_observation *observation, const char *text);
    void *context;
};

#endif

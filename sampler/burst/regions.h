/* The executable memory of the process, read from /proc/self/maps. Nothing else is ever translated,
 * so a jump to memory that may not run still faults. */
#ifndef SAMPLER_BURST_REGIONS_H
#define SAMPLER_BURST_REGIONS_H

#include <stdbool.h>
#include <stdint.h>

enum region_kind {
    REGION_STABLE,   /* a private mapping of a file, and not writable */
    REGION_OWN,      /* the agent */
    REGION_CHANGING, /* generated code */
};

struct region {
    uint64_t start, end;
    enum region_kind kind;
    bool has_sequences;
};

/* Reads the maps again if `pc` is in no known region. */
bool regions_find(uint64_t pc, struct region *region);
bool regions_is_own(uint64_t pc);
/* Of the program's known regions. Call it in a burst. */
uint64_t regions_code_bytes(void);
/* Whether a restartable sequence begins here. The kernel would not restart a translated copy. */
bool regions_begins_sequence(uint64_t pc);

/* Call before and after anything that unmaps memory or changes its protection. */
void regions_forget(uint64_t start, uint64_t bytes);
void regions_forget_all(void);
/* Gives their memory back, when no burst is running. */
void regions_unmap(void);
/* In a new process, whose other threads are gone. */
void regions_forget_threads(void);

#endif

/* How to get from a function's registers to its caller's, learnt from .eh_frame once for each
 * instruction address. Applying a rule takes nanoseconds, where learning it takes microseconds. */
#ifndef ANALYSIS_BLAME_UNWIND_RULES_H
#define ANALYSIS_BLAME_UNWIND_RULES_H

#include "analysis/blame/elf_file.h"

enum blame_base {
    BLAME_UNKNOWN,
    BLAME_FROM_SP,
    BLAME_FROM_BP,
    BLAME_FROM_CALLERS_SP,
    BLAME_FROM_LINK
};

/* A register plus an offset, or the word stored at that address. */
struct blame_recipe {
    int32_t offset;
    uint8_t base; /* enum blame_base */
    bool loaded;
};

/* The caller's registers. In the outermost frame `pc` is unknown. */
struct blame_rule {
    struct blame_recipe pc, sp, bp;
    bool sp_is_rough; /* the caller's may be higher */
};

struct blame_call_frames;

/* NULL, which is accepted below, without libdw or unwind tables. The file must outlive it. */
struct blame_call_frames *blame_call_frames_new(const struct blame_elf *elf);
void blame_call_frames_free(struct blame_call_frames *frames);
size_t blame_call_frames_bytes(const struct blame_call_frames *frames);
/* False if the tables leave the address out. A recipe that needs other registers is unknown. */
bool blame_learn_rule(struct blame_call_frames *frames, uint64_t address, struct blame_rule *rule);

#endif

/* How to get from a function's registers to its caller's, learnt from libunwind once for each
 * instruction address. Applying a rule takes nanoseconds, where a step of libunwind takes several
 * system calls. */
#ifndef ANALYSIS_BLAME_UNWIND_RULES_H
#define ANALYSIS_BLAME_UNWIND_RULES_H

#include "analysis/blame/function_index.h"

enum blame_base { BLAME_UNKNOWN, BLAME_FROM_SP, BLAME_FROM_BP };

/* A register plus an offset, or the word stored at that address. */
struct blame_recipe {
    int32_t offset;
    uint8_t base; /* enum blame_base */
    bool loaded;
};

/* The caller's registers. In the outermost frame `pc` is unknown. */
struct blame_rule {
    struct blame_recipe pc, sp, bp;
};

/* All unknown where libunwind is missing or the rule needs other registers. */
struct blame_rule blame_learn_rule(const struct blame_elf *elf,
                                   const struct blame_function *function, uint64_t address);

#endif

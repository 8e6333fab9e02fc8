/* Logs the accesses whose number is known only at run time. False means that the burst is over. */
#ifndef SAMPLER_BURST_IMPLIED_H
#define SAMPLER_BURST_IMPLIED_H

#include "sampler/burst/slot.h"

/* A string's `operands`. The tag is the source's, and the destination has the next. */
enum {
    STRING_HAS_SOURCE = 1,
    STRING_HAS_DESTINATION = 2,
    STRING_ELEMENT_SHIFT = 8,
    STRING_TAG_SHIFT = 16,
};

/* One access for each line of each operand of the string instruction that has just run. */
uint64_t string_accesses(const struct string_run *run);
/* Logs those that no probe counted. */
bool log_string(struct slot *slot, enum burst_ending *ending);
/* A single access. */
bool log_implied(struct slot *slot, uint64_t address, uint64_t tag, enum burst_ending *ending);

#endif

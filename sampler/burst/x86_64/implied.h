/* Logs the accesses whose number is known only at run time. False means that the burst is over. */
#ifndef SAMPLER_BURST_X86_64_IMPLIED_H
#define SAMPLER_BURST_X86_64_IMPLIED_H

#include "sampler/burst/machine.h"

enum { STRING_READS_RSI = 1, STRING_USES_RDI = 2, STRING_ELEMENT_SHIFT = 8, STRING_TAG_SHIFT = 16 };

/* One access for each active lane of the gather or scatter that is about to run. */
bool log_gather(struct slot *slot, const struct exit *exit, enum burst_ending *ending);

#endif

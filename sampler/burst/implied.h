/* Logs the accesses whose number is known only at run time. Each is false when the burst is over.
 */
#ifndef SAMPLER_BURST_IMPLIED_H
#define SAMPLER_BURST_IMPLIED_H

#include "sampler/burst/slot.h"

/* One access for each line of each operand of the repeated string instruction that has just run. */
bool log_string(struct slot *slot, enum burst_ending *ending);
/* One access for each active lane of the gather or scatter that is about to run. */
bool log_gather(struct slot *slot, const struct exit *exit, enum burst_ending *ending);

#endif

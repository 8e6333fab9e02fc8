/* Logs the lanes of gathers and scatters. */
#ifndef SAMPLER_BURST_X86_64_GATHERS_H
#define SAMPLER_BURST_X86_64_GATHERS_H

#include "sampler/burst/slot.h"

/* One access for each active lane of the one that is about to run. False if the burst is over. */
bool log_gather(struct slot *slot, const struct exit *exit, enum burst_ending *ending);

#endif

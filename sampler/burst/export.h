/* Sends what a burst has logged to the aggregator. Each is false if the channel had no room. */
#ifndef SAMPLER_BURST_EXPORT_H
#define SAMPLER_BURST_EXPORT_H

#include "sampler/burst/slot.h"

/* The accesses to tracked lines among the first `count` entries, with their instructions. */
bool export_samples(struct slot *slot, size_t count);
/* All of them. */
bool export_trace(struct slot *slot, size_t count);
/* The registers and the top of the stack, for blame. */
bool export_stack(const struct slot *slot);

#endif

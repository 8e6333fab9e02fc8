/* What runs, on the slot's stack, each time translated code needs help. */
#ifndef SAMPLER_BURST_ENGINE_H
#define SAMPLER_BURST_ENGINE_H

#include "sampler/burst/slot.h"

/* Deals with `slot->exit` and says in the slot where to go on. */
void engine_run(struct slot *slot);
/* Ends the burst, and sends the thread on natively. */
void engine_leave(struct slot *slot, enum burst_ending ending);

#endif

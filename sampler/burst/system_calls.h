/* Carries a burst across a system call. */
#ifndef SAMPLER_BURST_SYSTEM_CALLS_H
#define SAMPLER_BURST_SYSTEM_CALLS_H

#include "sampler/burst/slot.h"

/* True if the call has been made; otherwise the slot says where to go on. */
bool trace_system_call(struct slot *slot);

#endif

/* Times a burst as it runs, and books each stretch to its costs and its probe. */
#ifndef SAMPLER_BURST_METER_H
#define SAMPLER_BURST_METER_H

#include "sampler/burst/slot.h"

/* Accounts for the time since the engine last ran. `traced` if that was in translated code,
 * where a string instruction may have made so many accesses that are not yet in the log. */
void meter_stretch(struct slot *slot, bool traced, uint64_t in_string);
void meter_logging(struct burst *burst, uint64_t traced_ns);
/* Books the last of the engine's time. */
void meter_exit(struct slot *slot);

#endif

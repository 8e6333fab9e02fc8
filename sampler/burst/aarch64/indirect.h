/* An indirect branch jumps through a table, by the low bits of its target, to a landing that checks
 * the rest. The target travels in the scratch register. */
#ifndef SAMPLER_BURST_AARCH64_INDIRECT_H
#define SAMPLER_BURST_AARCH64_INDIRECT_H

#include "sampler/burst/aarch64/writer.h"

/* An indirect jump or call, or a return. */
void write_indirect(struct writer *writer, const struct instruction *instruction, int entries);
/* The landing for the writer's pc, whose code must follow. It is live once it is published. */
uint32_t write_landing(struct writer *writer);
void publish_landing(struct slot *slot, uint64_t pc, uint32_t code);

#endif

/* Translates single instructions, and exclusive sequences. */
#ifndef SAMPLER_BURST_AARCH64_INSTRUCTIONS_H
#define SAMPLER_BURST_AARCH64_INSTRUCTIONS_H

#include "sampler/burst/aarch64/writer.h"

void write_instruction(struct writer *writer, const struct source *source,
                       const struct instruction *instruction);
/* Any access of ours between an exclusive load and its store could make that fail every time. So
 * all is logged and lent beforehand, and the path between them is copied with nothing added. */
void write_exclusive_sequence(struct writer *writer, const struct source *source);

#endif

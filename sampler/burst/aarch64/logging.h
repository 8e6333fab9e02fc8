/* Writes the code that logs an access, and keeps the sites that tell later who made it. */
#ifndef SAMPLER_BURST_AARCH64_LOGGING_H
#define SAMPLER_BURST_AARCH64_LOGGING_H

#include "sampler/burst/aarch64/writer.h"

/* How many entries an instruction makes: none or one. */
int entries_of(const struct source *source, const struct instruction *instruction);
/* Logs that entry, before the instruction runs. */
void write_log(struct writer *writer, const struct source *source,
               const struct instruction *instruction);
/* Returns a new tag, for entries that begin with this site. */
uint16_t add_tagged_site(struct cache *cache, uint64_t pc, uint8_t operand);
/* Moves the log pointer past all that has been logged. */
void write_catch_up(struct writer *writer);

#endif

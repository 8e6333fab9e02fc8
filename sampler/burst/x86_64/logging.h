/* Writes the code that logs an access, and keeps the sites that tell later who made it. */
#ifndef SAMPLER_BURST_X86_64_LOGGING_H
#define SAMPLER_BURST_X86_64_LOGGING_H

#include "sampler/burst/x86_64/writer.h"

/* Returns a register that holds the address; any but the scratch register must be left alone. */
unsigned write_address(struct writer *writer, const struct address *address);
/* Returns a new tag for the entries that the engine will log on an instruction's behalf. */
uint16_t write_own_tag(struct writer *writer, uint64_t pc, uint8_t operand);
/* Logs the accesses of an instruction that is about to run. A push is left to write_pushed. */
void write_log(struct writer *writer, const struct instruction *instruction);
/* In place of write_executed, after a push or a direct call. */
void write_pushed(struct writer *writer, const struct instruction *instruction, uint64_t next);

/* Whether the trace's tag can also stand for the accesses from `block` on, and making it so. */
bool tag_can_cover(const struct cache *cache, const struct block *block);
void tag_cover(struct cache *cache, const struct block *block);

#endif

/* The ways out of a block. Each leads to the engine until its target has been translated. */
#ifndef SAMPLER_BURST_AARCH64_LINKS_H
#define SAMPLER_BURST_AARCH64_LINKS_H

#include "sampler/burst/aarch64/writer.h"

/* Goes to the engine, at the writer's pc. The exit's `code` is where the jump begins. */
struct exit *write_exit(struct writer *writer, enum exit_kind kind);
/* Goes on at the writer's pc. */
void write_jump(struct writer *writer);
/* Writes a conditional branch, which leaves the block in the state `taken`. */
void write_side_exit(struct writer *writer, uint32_t branch, struct position taken,
                     enum exit_kind kind);
/* Writes their stubs, after the block. */
void write_stubs(struct writer *writer, const struct block *block);
/* Makes an exit lead straight to some code. */
void link_exit(struct cache *cache, const struct exit *exit, uint32_t code);

#endif

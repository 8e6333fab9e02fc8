/* The instructions that copy or set memory (FEAT_MOPS) come in threes: a prologue, a main part and
 * an epilogue. They run as they are, and the engine then logs the lines that they went through. */
#ifndef SAMPLER_BURST_AARCH64_STRINGS_H
#define SAMPLER_BURST_AARCH64_STRINGS_H

#include "sampler/burst/aarch64/writer.h"

static inline bool string_sets(uint32_t word)
{
    return field(word, 23, 22) == 3;
}

void write_string(struct writer *writer, const struct source *source);
/* Completes the slot's string from its counting register, when it is over or interrupted. */
void strings_note_progress(struct slot *slot, uint64_t counter);
/* Takes a thread from a later part back to the prologue, with what remains as the operands. */
void strings_rewind(struct cpu *cpu, const struct instruction *prologue);

#endif

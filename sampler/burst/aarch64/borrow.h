/* An instruction that names a borrowed register is lent that register, and runs unchanged. */
#ifndef SAMPLER_BURST_AARCH64_BORROW_H
#define SAMPLER_BURST_AARCH64_BORROW_H

#include "sampler/burst/aarch64/writer.h"

static inline bool is_borrowed(unsigned reg)
{
    return BORROWED >> reg & 1;
}

/* Where the program's value is, from the slot's base. */
static inline unsigned home_of(unsigned reg)
{
    return (unsigned)(offsetof(struct slot, cpu.registers) + reg * sizeof(uint64_t));
}

/* False if so many registers are used that none is left to find the slot with afterwards. */
bool can_lend(uint32_t used);
/* Gives the program's values to the registers in `used`, until write_take_back. */
void write_lend(struct writer *writer, uint32_t used);
/* Makes all three ours again. Any code of ours begins with this. */
void write_take_back(struct writer *writer);
/* Returns a register with the program's value of `reg`: that one, or else `spare`. */
unsigned write_value(struct writer *writer, unsigned reg, unsigned spare);

#endif

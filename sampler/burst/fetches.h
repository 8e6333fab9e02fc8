/* A recording of instructions logs their fetches in place of their data accesses. An instruction is
 * one access, or two if it reaches into a second line. The site of each is the instruction. */
#ifndef SAMPLER_BURST_FETCHES_H
#define SAMPLER_BURST_FETCHES_H

#include "sampler/sender.h"

static inline bool logs_fetches(void)
{
    return sender.settings.instructions;
}

static inline unsigned fetch_count(uint64_t pc, unsigned length)
{
    return (pc ^ (pc + length - 1)) >> sender.settings.line_shift ? 2 : 1;
}

static inline uint64_t fetch_address(uint64_t pc, unsigned index)
{
    return index ? ((pc >> sender.settings.line_shift) + 1) << sender.settings.line_shift : pc;
}

#endif

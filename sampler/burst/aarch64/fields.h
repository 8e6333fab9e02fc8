/* For the parts of the decoder. Names of fields are those of Arm's reference manual. */
#ifndef SAMPLER_BURST_AARCH64_FIELDS_H
#define SAMPLER_BURST_AARCH64_FIELDS_H

#include "sampler/burst/aarch64/decode.h"

/* Where the numbers of registers begin. */
enum { RD = 0, RT = 0, RN = 5, RA = 10, RT2 = 10, RM = 16, RS = 16 };

static inline unsigned field(uint32_t word, unsigned high, unsigned low)
{
    return word << (31 - high) >> (31 - high + low);
}

static inline int32_t signed_field(uint32_t word, unsigned high, unsigned low)
{
    return (int32_t)(word << (31 - high)) >> (31 - high + low);
}

static inline bool bit(uint32_t word, unsigned number)
{
    return word >> number & 1;
}

static inline bool matches(uint32_t word, uint32_t mask, uint32_t value)
{
    return (word & mask) == value;
}

static inline unsigned register_at(uint32_t word, unsigned place)
{
    return word >> place & 31;
}

static inline void uses(struct instruction *instruction, unsigned place)
{
    instruction->used |= 1U << register_at(instruction->word, place);
}

static inline uint64_t relative_to_pc(const struct instruction *instruction, unsigned high,
                                      unsigned low)
{
    return instruction->pc +
           (uint64_t)(int64_t)signed_field(instruction->word, high, low) * INSTRUCTION_BYTES;
}

/* An access at Rn plus an offset. */
static inline enum instruction_kind accesses(struct instruction *instruction, bool writes,
                                             unsigned size, int32_t offset)
{
    uses(instruction, RN);
    instruction->access = (struct access){.form = ADDRESS_OFFSET,
                                          .base = (uint8_t)register_at(instruction->word, RN),
                                          .writes = writes,
                                          .size = (uint8_t)size,
                                          .offset = offset};
    return INSTRUCTION_PLAIN;
}

/* Makes Rm that access's index. */
static inline void is_indexed(struct instruction *instruction, unsigned extend, unsigned shift)
{
    uses(instruction, RM);
    instruction->access.form = ADDRESS_INDEXED;
    instruction->access.index = (uint8_t)register_at(instruction->word, RM);
    instruction->access.extend = (uint8_t)extend;
    instruction->access.shift = (uint8_t)shift;
}

enum instruction_kind decode_load_or_store(struct instruction *instruction);
enum instruction_kind decode_sve(struct instruction *instruction);
enum instruction_kind decode_system(struct instruction *instruction);

#endif

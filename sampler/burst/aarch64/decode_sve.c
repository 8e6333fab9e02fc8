/* SVE. Its contiguous loads and stores are one access each. Gathers and scatters are left unknown.
 */
#include "sampler/burst/aarch64/fields.h"

enum { WHOLE_VECTOR = 8 }; /* in eighths */

/* The logarithms of an element's bytes. */
struct element {
    unsigned in_memory, in_register;
};

/* A load's `dtype`. Those that extend the sign have both halves inverted. */
static struct element element_of(unsigned high, unsigned low)
{
    return high <= low ? (struct element){high, low} : (struct element){3 - high, 3 - low};
}

static unsigned eighths_of(struct element element)
{
    return WHOLE_VECTOR >> (element.in_register - element.in_memory);
}

/* At Rn plus a multiple of its own size. */
static enum instruction_kind at_multiple(struct instruction *instruction, bool writes,
                                         unsigned eighths, int32_t multiple)
{
    accesses(instruction, writes, eighths, multiple * (int32_t)eighths);
    instruction->access.form = ADDRESS_SCALABLE;
    instruction->access.is_scalable = true;
    return INSTRUCTION_PLAIN;
}

static enum instruction_kind contiguous(struct instruction *instruction, bool writes,
                                        unsigned eighths, unsigned shift)
{
    at_multiple(instruction, writes, eighths, signed_field(instruction->word, 19, 16));
    if (!bit(instruction->word, 15))
        is_indexed(instruction, EXTEND_NONE, shift);
    return INSTRUCTION_PLAIN;
}

/* ldr and str, of a vector or a predicate. */
static enum instruction_kind decode_whole_register(struct instruction *instruction)
{
    uint32_t word = instruction->word;
    return at_multiple(instruction, bit(word, 30), bit(word, 14) ? WHOLE_VECTOR : 1,
                       signed_field(word, 21, 16) * 8 + (int32_t)field(word, 12, 10));
}

static enum instruction_kind decode_broadcast_or_prefetch(struct instruction *instruction)
{
    uint32_t word = instruction->word;
    if (matches(word, 0xfe408000, 0x84408000)) {
        unsigned shift = element_of(field(word, 24, 23), field(word, 14, 13)).in_memory;
        return accesses(instruction, false, 1U << shift, (int32_t)(field(word, 21, 16) << shift));
    }
    uses(instruction, RN);
    uses(instruction, RM);
    return matches(word, 0xffc08010, 0x85c00000) || matches(word, 0xfe60e010, 0x8400c000)
               ? INSTRUCTION_PLAIN
               : INSTRUCTION_UNKNOWN;
}

/* ld1rq and ld1ro. */
static enum instruction_kind decode_repeated_part(struct instruction *instruction)
{
    uint32_t word = instruction->word;
    int32_t bytes = 16 << bit(word, 21);
    if (bit(word, 22) || (bit(word, 13) && bit(word, 20)))
        return INSTRUCTION_UNKNOWN;
    accesses(instruction, false, (unsigned)bytes, signed_field(word, 19, 16) * bytes);
    if (!bit(word, 13))
        is_indexed(instruction, EXTEND_NONE, field(word, 24, 23));
    return INSTRUCTION_PLAIN;
}

static enum instruction_kind decode_load(struct instruction *instruction)
{
    enum { REPEATED_INDEXED, REPEATED, INDEXED, FIRST_FAULT, MULTIPLE = 5, LIST_INDEXED, LIST };
    uint32_t word = instruction->word;
    unsigned high = field(word, 24, 23), low = field(word, 22, 21);
    struct element element = element_of(high, low);
    switch (field(word, 15, 13)) {
    case REPEATED_INDEXED:
    case REPEATED:
        return decode_repeated_part(instruction);
    case INDEXED:
    case FIRST_FAULT:
    case MULTIPLE:
        return contiguous(instruction, false, eighths_of(element), element.in_memory);
    case LIST_INDEXED:
        contiguous(instruction, false, (low + 1) * WHOLE_VECTOR, high);
        is_indexed(instruction, EXTEND_NONE, high);
        return INSTRUCTION_PLAIN;
    case LIST:
        return bit(word, 20) ? INSTRUCTION_UNKNOWN
                             : contiguous(instruction, false, (low + 1) * WHOLE_VECTOR, high);
    default:
        return INSTRUCTION_UNKNOWN;
    }
}

static enum instruction_kind decode_store(struct instruction *instruction)
{
    enum { INDEXED = 2, LIST_INDEXED = 3, MULTIPLE = 7 };
    uint32_t word = instruction->word;
    unsigned form = field(word, 15, 13), high = field(word, 24, 23), low = field(word, 22, 21);
    if (form == LIST_INDEXED || (form == MULTIPLE && bit(word, 20)))
        return contiguous(instruction, true, (low + 1) * WHOLE_VECTOR, high);
    if ((form == INDEXED || form == MULTIPLE) && high <= low)
        return contiguous(instruction, true, eighths_of((struct element){high, low}), high);
    return INSTRUCTION_UNKNOWN;
}

static enum instruction_kind decode_arithmetic(struct instruction *instruction)
{
    uint32_t word = instruction->word;
    if (matches(word, 0xfffffc00, 0x0420bc00) || matches(word, 0xff3ee000, 0x04102000))
        return INSTRUCTION_PREFIX;
    if (matches(word, 0xff20c000, 0x25204000)) /* psel has two bits for its register */
        instruction->used = 1U << (12 + field(word, 17, 16));
    /* Only these groups move or count in general registers. */
    if (word >> 24 == 0x04 || word >> 24 == 0x05 || word >> 24 == 0x25) {
        uses(instruction, RD);
        uses(instruction, RN);
        uses(instruction, RM);
    }
    return INSTRUCTION_PLAIN;
}

enum instruction_kind decode_sve(struct instruction *instruction)
{
    enum { BROADCASTS = 4, LOADS = 5, GATHERS = 6, STORES = 7 };
    uint32_t word = instruction->word;
    instruction->uses_sve = true;
    if (matches(word, 0xffc0a000, 0x85800000) || matches(word, 0xffc0a000, 0xe5800000))
        return decode_whole_register(instruction);
    switch (field(word, 31, 29)) {
    case BROADCASTS:
        return decode_broadcast_or_prefetch(instruction);
    case LOADS:
        return decode_load(instruction);
    case GATHERS:
        return INSTRUCTION_UNKNOWN;
    case STORES:
        return decode_store(instruction);
    default:
        return decode_arithmetic(instruction);
    }
}

/* The loads and stores, but for SVE's. A pair or a list of registers is one access. */
#include "sampler/burst/aarch64/fields.h"

enum { TAG_GRANULE = 16 };

static bool moves_vector(uint32_t word)
{
    return bit(word, 26);
}

static void uses_data(struct instruction *instruction, unsigned place)
{
    if (!moves_vector(instruction->word))
        uses(instruction, place);
}

/* Also loads that acquire, stores that release, and compare-and-swap. */
static enum instruction_kind decode_exclusive(struct instruction *instruction)
{
    uint32_t word = instruction->word;
    bool is_ordered = bit(word, 23), loads = bit(word, 22), has_two = bit(word, 21);
    unsigned size = field(word, 31, 30);
    uses(instruction, RT);
    uses(instruction, RS);
    if (is_ordered)
        return accesses(instruction, has_two || !loads, 1U << size, 0);
    if (has_two && size < 2) { /* casp names the first of each pair */
        instruction->used |= instruction->used << 1;
        return accesses(instruction, true, 8U << size, 0);
    }
    uses(instruction, RT2);
    accesses(instruction, !loads, 1U << (size + has_two), 0);
    return loads ? INSTRUCTION_LOAD_EXCLUSIVE : INSTRUCTION_STORE_EXCLUSIVE;
}

static unsigned single_structure_bytes(uint32_t word)
{
    enum { WORD_OR_DOUBLE = 2, REPLICATES = 3 };
    unsigned scale = field(word, 15, 14), count = (bit(word, 13) << 1 | bit(word, 21)) + 1;
    if (scale == REPLICATES)
        return count << field(word, 11, 10);
    return count << (scale + (scale == WORD_OR_DOUBLE && bit(word, 10)));
}

static enum instruction_kind decode_structure(struct instruction *instruction)
{
    static const uint8_t registers[16] = {4, 0, 4, 0, 3, 0, 3, 1, 2, 0, 2};
    uint32_t word = instruction->word;
    unsigned bytes = bit(word, 24) ? single_structure_bytes(word)
                                   : registers[field(word, 15, 12)] * (8U << bit(word, 30));
    if (bit(word, 31) || !bytes)
        return INSTRUCTION_UNKNOWN;
    if (bit(word, 23))
        uses(instruction, RM);
    return accesses(instruction, !bit(word, 22), bytes, 0);
}

static enum instruction_kind decode_literal(struct instruction *instruction)
{
    enum { PREFETCH = 3 };
    uint32_t word = instruction->word;
    unsigned opc = field(word, 31, 30);
    instruction->target = relative_to_pc(instruction, 23, 5);
    if (opc == PREFETCH)
        return moves_vector(word) ? INSTRUCTION_UNKNOWN : INSTRUCTION_LITERAL;
    uses_data(instruction, RT);
    instruction->access = (struct access){
        .form = ADDRESS_LITERAL, .size = (uint8_t)(4U << (moves_vector(word) ? opc : opc % 2))};
    return INSTRUCTION_LITERAL;
}

/* The memory tagging extension keeps a granule's tag in its cache line. */
static enum instruction_kind decode_tag(struct instruction *instruction)
{
    enum { POST_INDEX = 1, LOAD = 1 };
    uint32_t word = instruction->word;
    unsigned opc = field(word, 23, 22), indexing = field(word, 11, 10);
    if (!indexing && opc != LOAD)
        return INSTRUCTION_UNKNOWN;
    uses(instruction, RT);
    return accesses(instruction, indexing, TAG_GRANULE << (opc >> 1),
                    indexing == POST_INDEX ? 0 : signed_field(word, 20, 12) * TAG_GRANULE);
}

static enum instruction_kind decode_later_additions(struct instruction *instruction)
{
    uint32_t word = instruction->word;
    if (matches(word, 0xff200000, 0xd9200000))
        return decode_tag(instruction);
    if (matches(word, 0xfb200c00, 0x19000400)) {
        uses(instruction, RD);
        uses(instruction, RN);
        uses(instruction, RS);
        return INSTRUCTION_STRING;
    }
    if (!matches(word, 0x3f200c00, 0x19000000)) /* ldapur and stlur */
        return INSTRUCTION_UNKNOWN;
    uses(instruction, RT);
    return accesses(instruction, !field(word, 23, 22), 1U << field(word, 31, 30),
                    signed_field(word, 20, 12));
}

static enum instruction_kind decode_pair(struct instruction *instruction)
{
    enum { POST_INDEX = 1 };
    uint32_t word = instruction->word;
    unsigned opc = field(word, 31, 30);
    bool loads = bit(word, 22), sets_tag = opc == 1 && !loads && !moves_vector(word);
    if (opc == 3)
        return INSTRUCTION_UNKNOWN;
    int32_t each = 4 << (moves_vector(word) ? opc : opc / 2 + sets_tag);
    int32_t offset = signed_field(word, 21, 15) * (sets_tag ? TAG_GRANULE : each);
    uses_data(instruction, RT);
    uses_data(instruction, RT2);
    return accesses(instruction, !loads, 2 * (unsigned)each,
                    field(word, 24, 23) == POST_INDEX ? 0 : offset);
}

static enum instruction_kind decode_atomic(struct instruction *instruction)
{
    enum { SWAP = 8, LOAD_ACQUIRE = 12 };
    uint32_t word = instruction->word;
    unsigned operation = field(word, 15, 12);
    if (moves_vector(word) || (operation > SWAP && operation != LOAD_ACQUIRE))
        return INSTRUCTION_UNKNOWN;
    uses(instruction, RS);
    return accesses(instruction, operation <= SWAP, 1U << field(word, 31, 30), 0);
}

static enum instruction_kind decode_authenticated(struct instruction *instruction)
{
    uint32_t word = instruction->word;
    if (field(word, 31, 30) != 3 || moves_vector(word))
        return INSTRUCTION_UNKNOWN;
    accesses(instruction, false, 8, ((int32_t)field(word, 20, 12) - 512 * bit(word, 22)) * 8);
    instruction->access.form = ADDRESS_SIGNED;
    return INSTRUCTION_PLAIN;
}

static enum instruction_kind decode_single(struct instruction *instruction)
{
    enum { ATOMIC = 0, POST_INDEX = 1, INDEXED = 2 };
    uint32_t word = instruction->word;
    unsigned size = field(word, 31, 30), opc = field(word, 23, 22), form = field(word, 11, 10);
    unsigned scale = moves_vector(word) && opc >= 2 ? 4 : size;
    bool writes = moves_vector(word) ? opc % 2 == 0 : opc == 0;
    uses_data(instruction, RT);
    if (bit(word, 24)) {
        accesses(instruction, writes, 1U << scale, (int32_t)(field(word, 21, 10) << scale));
    } else if (!bit(word, 21)) {
        accesses(instruction, writes, 1U << scale,
                 form == POST_INDEX ? 0 : signed_field(word, 20, 12));
    } else if (form != INDEXED) {
        return form == ATOMIC ? decode_atomic(instruction) : decode_authenticated(instruction);
    } else {
        accesses(instruction, writes, 1U << scale, 0);
        is_indexed(instruction, field(word, 15, 13), bit(word, 12) ? scale : 0);
    }
    if (size == 3 && opc == 2 && !moves_vector(word)) /* a prefetch */
        instruction->access.form = ADDRESS_NONE;
    return INSTRUCTION_PLAIN;
}

enum instruction_kind decode_load_or_store(struct instruction *instruction)
{
    uint32_t word = instruction->word;
    switch (field(word, 29, 28)) {
    case 0:
        if (moves_vector(word))
            return decode_structure(instruction);
        return bit(word, 24) ? INSTRUCTION_UNKNOWN : decode_exclusive(instruction);
    case 1:
        return bit(word, 24) ? decode_later_additions(instruction) : decode_literal(instruction);
    case 2:
        return decode_pair(instruction);
    default:
        return decode_single(instruction);
    }
}

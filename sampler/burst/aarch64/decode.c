#include "sampler/burst/aarch64/decode.h"

#include "sampler/burst/aarch64/fields.h"

static enum instruction_kind decode_immediate_arithmetic(struct instruction *instruction)
{
    enum { MOVE_WIDE = 5, EXTRACT = 7, ADRP_PAGE = 4096 };
    uint32_t word = instruction->word;
    unsigned group = field(word, 25, 23);
    uses(instruction, RD);
    if (group <= 1) {
        uint64_t offset = (uint64_t)(int64_t)signed_field(word, 23, 5) * 4 + field(word, 30, 29);
        instruction->target = bit(word, 31) ? (instruction->pc / ADRP_PAGE + offset) * ADRP_PAGE
                                            : instruction->pc + offset;
        return INSTRUCTION_ADDRESS;
    }
    if (group != MOVE_WIDE)
        uses(instruction, RN);
    if (group == EXTRACT)
        uses(instruction, RM);
    /* Beside extr lies the pointer authentication that depends on the pc. */
    return group == EXTRACT && field(word, 30, 29) ? INSTRUCTION_UNKNOWN : INSTRUCTION_PLAIN;
}

static enum instruction_kind decode_register_arithmetic(struct instruction *instruction)
{
    uint32_t word = instruction->word;
    uses(instruction, RD);
    uses(instruction, RN);
    uses(instruction, RM);
    if (matches(word, 0x1f000000, 0x1b000000)) /* three sources */
        uses(instruction, RA);
    bool signs_with_pc = matches(word, 0xffff8000, 0xdac18000);
    return signs_with_pc ? INSTRUCTION_UNKNOWN : INSTRUCTION_PLAIN;
}

static enum instruction_kind decode_vector_arithmetic(struct instruction *instruction)
{
    uint32_t word = instruction->word;
    bool converts = matches(word, 0x5f200000, 0x1e000000) || matches(word, 0x5f20fc00, 0x1e200000);
    bool copies = matches(word, 0x9fe08400, 0x0e000400); /* dup, ins, smov and umov */
    if (converts || copies) {
        uses(instruction, RD);
        uses(instruction, RN);
    }
    return INSTRUCTION_PLAIN;
}

static enum instruction_kind decode_indirect(struct instruction *instruction)
{
    uint32_t word = instruction->word;
    if (matches(word, 0xfffffbff, 0xd65f0bff)) /* retaa and retab */
        return INSTRUCTION_RETURN;
    uses(instruction, RN);
    if (matches(word, 0xfffffc1f, 0xd65f0000))
        return INSTRUCTION_RETURN;
    if (matches(word, 0xffdff800, 0xd71f0800)) /* authenticated, with a modifier */
        uses(instruction, RD);
    else if (!matches(word, 0xffdffc1f, 0xd61f0000) && !matches(word, 0xffdff81f, 0xd61f081f))
        return INSTRUCTION_UNKNOWN;
    return bit(word, 21) ? INSTRUCTION_INDIRECT_CALL : INSTRUCTION_INDIRECT_JUMP;
}

static enum instruction_kind decode_control(struct instruction *instruction)
{
    enum { ALWAYS = 14 };
    uint32_t word = instruction->word;
    if (matches(word, 0x7c000000, 0x14000000)) {
        instruction->target = relative_to_pc(instruction, 25, 0);
        return bit(word, 31) ? INSTRUCTION_CALL : INSTRUCTION_JUMP;
    }
    if (matches(word, 0x7c000000, 0x34000000)) { /* cbz, tbz and their opposites */
        uses(instruction, RT);
        instruction->target = relative_to_pc(instruction, bit(word, 25) ? 18 : 23, 5);
        return INSTRUCTION_BRANCH;
    }
    if (matches(word, 0xff000000, 0x54000000)) {
        instruction->target = relative_to_pc(instruction, 23, 5);
        return field(word, 3, 0) >= ALWAYS ? INSTRUCTION_JUMP : INSTRUCTION_BRANCH;
    }
    if (matches(word, 0xfe000000, 0xd6000000))
        return decode_indirect(instruction);
    if (matches(word, 0xffc00000, 0xd5000000))
        return decode_system(instruction);
    if (matches(word, 0xffe0001f, 0xd4000001))
        return INSTRUCTION_SYSTEM_CALL;
    return matches(word, 0xffe0001f, 0xd4200000) ? INSTRUCTION_PLAIN /* brk */
                                                 : INSTRUCTION_UNKNOWN;
}

static enum instruction_kind decode_by_class(struct instruction *instruction)
{
    uint32_t word = instruction->word;
    if (matches(word, 0x0a000000, 0x08000000))
        return decode_load_or_store(instruction);
    if (matches(word, 0x1c000000, 0x10000000))
        return decode_immediate_arithmetic(instruction);
    if (matches(word, 0x0e000000, 0x0a000000))
        return decode_register_arithmetic(instruction);
    if (matches(word, 0x1c000000, 0x14000000))
        return decode_control(instruction);
    if (matches(word, 0x0e000000, 0x0e000000))
        return decode_vector_arithmetic(instruction);
    if (matches(word, 0x1e000000, 0x04000000))
        return decode_sve(instruction);
    return word >> 16 ? INSTRUCTION_UNKNOWN : INSTRUCTION_PLAIN; /* udf, which traps anywhere */
}

struct instruction decode(uint32_t word, uint64_t pc)
{
    struct instruction instruction = {.pc = pc, .word = word};
    instruction.kind = (uint8_t)decode_by_class(&instruction);
    return instruction;
}

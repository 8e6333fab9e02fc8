/* Hints, barriers, cache maintenance and system registers. Whatever may change the processor's mode
 * is left unknown. */
#include "sampler/burst/aarch64/fields.h"

#define SYSTEM_REGISTER(op1, crn, crm, op2) ((op1) << 11 | (crn) << 7 | (crm) << 3 | (op2))

static enum instruction_kind decode_hint(struct instruction *instruction)
{
    enum { FIRST_1716 = 8, LAST_1716 = 14, PACM = 39, CHKFEAT = 40 };
    unsigned hint = field(instruction->word, 11, 5);
    instruction->used = 1U << 30;
    if ((hint >= FIRST_1716 && hint <= LAST_1716) || hint == CHKFEAT)
        instruction->used = 1U << 16 | 1U << 17;
    /* It makes the next instruction sign with its own address. */
    return hint == PACM ? INSTRUCTION_UNKNOWN : INSTRUCTION_PLAIN;
}

static bool sets_harmless_state(uint32_t word)
{
    enum { SSBS = 1, DIT = 2, STREAMING = 3, TCO = 4, LAST_OF_FLAGS = 2 };
    unsigned op1 = field(word, 18, 16), op2 = field(word, 7, 5);
    if (op1 == 0)
        return op2 <= LAST_OF_FLAGS;
    return op1 == 3 &&
           (op2 == SSBS || op2 == DIT || op2 == TCO || (op2 == STREAMING && !bit(word, 8)));
}

static bool is_harmless_register(unsigned name)
{
    switch (name) {
    case SYSTEM_REGISTER(3, 4, 2, 0):  /* nzcv */
    case SYSTEM_REGISTER(3, 4, 2, 5):  /* dit */
    case SYSTEM_REGISTER(3, 4, 2, 6):  /* ssbs */
    case SYSTEM_REGISTER(3, 4, 2, 7):  /* tco */
    case SYSTEM_REGISTER(3, 4, 4, 0):  /* fpcr */
    case SYSTEM_REGISTER(3, 4, 4, 1):  /* fpsr */
    case SYSTEM_REGISTER(3, 13, 0, 2): /* tpidr_el0 */
    case SYSTEM_REGISTER(3, 13, 0, 5): /* tpidr2_el0 */
        return true;
    default:
        return false;
    }
}

static enum instruction_kind decode_cache_operation(struct instruction *instruction)
{
    enum { ZERO = 4, INSTRUCTIONS = 5, FIRST_CLEAN = 10, LAST_CLEAN = 14 };
    uint32_t word = instruction->word;
    unsigned crm = field(word, 11, 8), base = register_at(word, RT);
    if (field(word, 18, 16) != 3 || field(word, 15, 12) != 7 || base == ZERO_REGISTER)
        return INSTRUCTION_UNKNOWN;
    if (crm == ZERO)
        instruction->access =
            (struct access){.form = ADDRESS_BLOCK, .base = (uint8_t)base, .writes = true};
    return crm == ZERO || crm == INSTRUCTIONS || (crm >= FIRST_CLEAN && crm <= LAST_CLEAN)
               ? INSTRUCTION_PLAIN
               : INSTRUCTION_UNKNOWN;
}

enum instruction_kind decode_system(struct instruction *instruction)
{
    uint32_t word = instruction->word;
    if (matches(word, 0xfffff01f, 0xd503201f))
        return decode_hint(instruction);
    if (matches(word, 0xfffff0ff, 0xd50330df))
        return INSTRUCTION_BARRIER;
    uses(instruction, RT);
    if (matches(word, 0xfff80000, 0xd5080000))
        return decode_cache_operation(instruction);
    bool is_known =
        matches(word, 0xfff00000, 0xd5300000) || /* mrs */
        matches(word, 0xffffffc0, 0xd5031000) || /* wfet and wfit */
        /* Other barriers and clrex, but not the end of a transaction. */
        (matches(word, 0xfffff01f, 0xd503301f) && field(word, 7, 5) != 3) ||
        (matches(word, 0xfff8f01f, 0xd500401f) && sets_harmless_state(word)) ||
        (matches(word, 0xfff80000, 0xd5180000) && is_harmless_register(field(word, 18, 5)));
    return is_known ? INSTRUCTION_PLAIN : INSTRUCTION_UNKNOWN;
}

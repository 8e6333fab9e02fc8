/* Turns AArch64 instructions into steps. The encodings are those of Arm's index by encoding. */
#include <string.h>

#include "analysis/fields/step.h"

enum { SP = 31, INSTRUCTION_BYTES = 4 };

static uint32_t bits(uint32_t word, int low, int count)
{
    return word >> low & ((1U << count) - 1);
}

static int64_t signed_bits(uint32_t word, int low, int count)
{
    int64_t sign = (int64_t)1 << (count - 1);
    return ((int64_t)bits(word, low, count) ^ sign) - sign;
}

/* In most places, register 31 reads as zero. */
static uint8_t or_zero(uint32_t word, int low)
{
    return bits(word, low, 5) == SP ? STEP_ZERO : (uint8_t)bits(word, low, 5);
}

static void set(struct step *step, enum step_action action, unsigned reg, struct step_sum sum)
{
    if (reg != STEP_ZERO)
        step_add(step, action, reg, sum);
}

static void forget(struct step *step, unsigned reg)
{
    set(step, STEP_SET, reg, step_offset(STEP_UNKNOWN, 0));
}

static void describe_immediate(struct step *step, uint32_t word)
{
    unsigned width = word >> 31 ? 64 : 32, rotation = bits(word, 16, 6), top = bits(word, 10, 6);
    unsigned result = or_zero(word, 0);
    if ((word & 0x1f000000) == 0x10000000) { /* adr, adrp */
        uint64_t distance = (uint64_t)(signed_bits(word, 5, 19) * 4 + bits(word, 29, 2));
        uint64_t address =
            word >> 31 ? (step->address & -4096ULL) + (distance << 12) : step->address + distance;
        set(step, STEP_SET, result, step_offset(STEP_MODULE, (int64_t)address));
    } else if ((word & 0x1f800000) == 0x11000000) { /* add, sub */
        int64_t amount = (int64_t)bits(word, 10, 12) << 12 * bits(word, 22, 1);
        set(step, STEP_SET, bits(word, 29, 1) ? result : bits(word, 0, 5),
            step_offset(bits(word, 5, 5), bits(word, 30, 1) ? -amount : amount));
    } else if ((word & 0x7fc00000) == 0x52800000) { /* movz, of under 32 bits */
        set(step, STEP_SET, result,
            step_offset(STEP_ZERO, (int64_t)bits(word, 5, 16) << 16 * bits(word, 21, 1)));
    } else if ((word & 0x3f800000) == 0x13000000 && (top < rotation || (!rotation && top == 31)) &&
               (!rotation || width - rotation < 32)) { /* lsl, sbfiz, ubfiz, sxtw */
        set(step, STEP_SET, result,
            (struct step_sum){STEP_ZERO, or_zero(word, 5),
                              (int64_t)1 << (rotation ? width - rotation : 0), 0});
    } else if ((word & 0xff800000) == 0x92000000 && bits(word, 0, 5) == SP) { /* and sp */
        step_add(step, STEP_ALIGN, SP, step_offset(STEP_ZERO, 16));
    } else {
        forget(step, result);
    }
}

static void describe_register(struct step *step, uint32_t word)
{
    uint8_t result = or_zero(word, 0), first = or_zero(word, 5), second = or_zero(word, 16);
    int64_t sign = bits(word, 30, 1) ? -1 : 1;
    if ((word & 0x1fe08000) == 0x0b000000) { /* add, sub, shifted left by under 32 */
        set(step, STEP_SET, result,
            (struct step_sum){first, second, sign * ((int64_t)1 << bits(word, 10, 5)), 0});
    } else if ((word & 0x1fe00000) == 0x0b200000) { /* the same, extended */
        set(step, STEP_SET, bits(word, 29, 1) ? result : bits(word, 0, 5),
            (struct step_sum){(uint8_t)bits(word, 5, 5), bits(word, 14, 1) ? second : STEP_UNKNOWN,
                              sign * (1 << bits(word, 10, 3)), 0});
    } else if ((word & 0x7fe0ffe0) == 0x2a0003e0) { /* mov */
        set(step, STEP_SET, result, step_offset(second, 0));
    } else if ((word & 0x7fe00c00) == 0x1a800000) { /* csel */
        step_add(step, STEP_SET, STEP_TEMPORARY, step_offset(first, 0));
        step_add(step, STEP_CHOOSE, STEP_TEMPORARY, step_offset(second, 0));
        set(step, STEP_SET, result, step_offset(STEP_TEMPORARY, 0));
    } else if ((word & 0x7f400000) == 0x1b000000) { /* madd, msub, and their long forms */
        step_add(step, STEP_SET, STEP_TEMPORARY, step_offset(first, 0));
        step_add(step, STEP_MULTIPLY, STEP_TEMPORARY, step_offset(second, 0));
        set(step, STEP_SET, result,
            (struct step_sum){or_zero(word, 10), STEP_TEMPORARY, bits(word, 15, 1) ? -1 : 1, 0});
    } else if ((word & 0x1fe00000) != 0x1a400000) { /* ccmp has flags where a result would be */
        forget(step, result);
    }
}

/* `reg` is unknown for a vector register. The address is in the temporary one. */
static void transfer(struct step *step, bool loads, bool is_word, unsigned reg, int64_t offset)
{
    struct step_sum address = step_offset(STEP_TEMPORARY, offset);
    if (!loads)
        step_add(step, STEP_STORE, is_word ? reg : STEP_UNKNOWN, address);
    else if (reg != STEP_UNKNOWN)
        set(step, is_word ? STEP_LOAD : STEP_SET, reg,
            is_word ? address : step_offset(STEP_UNKNOWN, 0));
}

/* `indexing` is 1 if the base moves after the access, and 3 if before. */
static void address(struct step *step, uint32_t word, int64_t offset, unsigned indexing)
{
    unsigned base = bits(word, 5, 5);
    step->access = step_offset(base, indexing == 1 ? 0 : offset);
    step_add(step, STEP_SET, STEP_TEMPORARY, step->access);
    if (indexing & 1)
        step_add(step, STEP_SET, base, step_offset(base, offset));
}

static void describe_pair(struct step *step, uint32_t word)
{
    bool is_vector = bits(word, 26, 1), is_word = !is_vector && word >> 31;
    int64_t bytes = 4 << (is_vector ? word >> 30 : word >> 31);
    step->width = (uint8_t)(2 * bytes);
    address(step, word, signed_bits(word, 15, 7) * bytes, bits(word, 23, 2));
    transfer(step, bits(word, 22, 1), is_word, is_vector ? STEP_UNKNOWN : or_zero(word, 0), 0);
    transfer(step, bits(word, 22, 1), is_word, is_vector ? STEP_UNKNOWN : or_zero(word, 10), bytes);
}

static void describe_single(struct step *step, uint32_t word)
{
    bool is_vector = bits(word, 26, 1), is_atomic = false;
    unsigned size = word >> 30 | (is_vector & bits(word, 23, 1)) << 2;
    step->width = (uint8_t)(1 << size);
    if (bits(word, 24, 1)) {
        address(step, word, (int64_t)bits(word, 10, 12) << size, 0);
    } else if (!bits(word, 21, 1)) {
        address(step, word, signed_bits(word, 12, 9), bits(word, 10, 2));
    } else if (bits(word, 10, 2) == 2) {
        step->access = (struct step_sum){(uint8_t)bits(word, 5, 5), or_zero(word, 16),
                                         1 << size * bits(word, 12, 1), 0};
        step_add(step, STEP_SET, STEP_TEMPORARY, step->access);
    } else {
        address(step, word, 0, 0);
        is_atomic = true;
    }
    bool is_prefetch = !is_vector && !is_atomic && size == 3 && bits(word, 23, 1);
    if (!is_prefetch)
        transfer(step, is_atomic || bits(word, 22, is_vector ? 1 : 2), !is_vector && size == 3,
                 is_vector ? STEP_UNKNOWN : or_zero(word, 0), 0);
}

static void describe_memory(struct step *step, uint32_t word)
{
    if ((word & 0x38000000) == 0x28000000) {
        describe_pair(step, word);
    } else if ((word & 0x38000000) == 0x38000000) {
        describe_single(step, word);
    } else if ((word & 0x3f000000) == 0x08000000) { /* exclusive, ordered, compare and swap */
        address(step, word, 0, 0);
        transfer(step, bits(word, 22, 1), word >> 30 == 3, or_zero(word, 0), 0);
        forget(step, or_zero(word, 16));
    } else if ((word & 0xbe000000) == 0x0c000000) { /* ld1 to ld4 and their stores */
        address(step, word, 0, 0);
        if (bits(word, 23, 1))
            step_add(step, STEP_SET, bits(word, 5, 5),
                     (struct step_sum){(uint8_t)bits(word, 5, 5), STEP_UNKNOWN, 1, 0});
    } else if (!bits(word, 26, 1)) {
        forget(step, or_zero(word, 0));
    }
}

static void describe_branch(struct step *step, uint32_t word)
{
    int64_t distance = 0;
    if ((word & 0xfc000000) == 0x94000000 || (word & 0xfee00000) == 0xd6200000) { /* bl, blr */
        step->clobbered = 1 << 0 | 1 << 1;                                        /* the results */
    } else if ((word & 0xfc000000) == 0x14000000) {
        step->flow = STEP_JUMPS;
        distance = signed_bits(word, 0, 26);
    } else if ((word & 0xff000000) == 0x54000000 || (word & 0x7c000000) == 0x34000000) {
        step->flow = STEP_BRANCHES;
        distance = signed_bits(word, 5, (word & 0x7e000000) == 0x36000000 ? 14 : 19);
    } else if ((word & 0xfe000000) == 0xd6000000) {
        step->flow = bits(word, 21, 3) ? STEP_ENDS : STEP_JUMPS_ANYWHERE;
    } else if ((word & 0xfff00000) == 0xd5300000) { /* mrs */
        forget(step, or_zero(word, 0));
    } else {
        step->flow = word == 0xd503201f                  ? STEP_PADS
                     : (word & 0xffe00000) == 0xd4200000 ? STEP_ENDS
                                                         : STEP_GOES_ON;
    }
    step->target = step->address + (uint64_t)(distance * INSTRUCTION_BYTES);
}

/* Conversions to an integer, fmov, smov and umov. */
static bool writes_general_register(uint32_t word)
{
    unsigned operation = bits(word, 16, 3);
    return ((word & 0x7f20fc00) == 0x1e200000 && operation != 2 && operation != 3 &&
            operation != 7) ||
           (word & 0x7f3e0000) == 0x1e180000 || (word & 0xbfe0ec00) == 0x0e002c00;
}

static bool decode(struct step *step, const uint8_t *bytes, size_t available)
{
    uint32_t word;
    if (available < sizeof word)
        return false;
    memcpy(&word, bytes, sizeof word);
    step->length = INSTRUCTION_BYTES;
    step->access = step_offset(STEP_UNKNOWN, 0);
    if ((word & 0x1c000000) == 0x10000000)
        describe_immediate(step, word);
    else if ((word & 0x1c000000) == 0x14000000)
        describe_branch(step, word);
    else if ((word & 0x0a000000) == 0x08000000)
        describe_memory(step, word);
    else if ((word & 0x0e000000) == 0x0a000000)
        describe_register(step, word);
    else if (writes_general_register(word))
        forget(step, or_zero(word, 0));
    return true;
}

const struct step_machine *step_machine_aarch64(void)
{
    static const struct step_machine machine = {SP, 0, decode};
    return &machine;
}

/* Only a few kinds of instruction are understood. In any other, each field that might name the
 * register is taken for a use of it. */
#include "record/attach/aarch64/liveness.h"

#include <stddef.h>

enum { MOST_INSTRUCTIONS = 512, LINK_REGISTER = 30 };
enum effect { UNTOUCHED, USED, OVERWRITTEN };
enum { DESTINATION = 0, FIRST = 5, THIRD = 10, SECOND = 16 }; /* the fields' positions */

static bool is(uint32_t word, uint32_t mask, uint32_t pattern)
{
    return (word & mask) == pattern;
}

/* `read` and `written` have a bit for each field's position. */
static enum effect by_fields(uint32_t word, unsigned number, uint32_t read, uint32_t written)
{
    uint32_t named = 0;
    for (uint32_t rest = read | written; rest; rest &= rest - 1)
        if ((word >> __builtin_ctz(rest) & 31) == number)
            named |= rest & -rest;
    return named & read ? USED : named ? OVERWRITTEN : UNTOUCHED;
}

static enum effect effect_of(uint32_t word, unsigned number)
{
    const uint32_t d = 1 << DESTINATION, n = 1 << FIRST, a = 1 << THIRD, m = 1 << SECOND;
    if (is(word, 0x1f000000, 0x10000000) || is(word, 0xbf000000, 0x18000000) ||
        is(word, 0x7f800000, 0x52800000) || is(word, 0x7f800000, 0x12800000))
        return by_fields(word, number, 0, d); /* adr, adrp, a load of a literal, movz, movn */
    if (is(word, 0x1f800000, 0x11000000) || is(word, 0x1f800000, 0x12000000) ||
        is(word, 0x3f800000, 0x13000000) || is(word, 0x3fc00000, 0x39400000))
        return by_fields(word, number, n, d); /* with a constant: add, logic, shifts, loads */
    if (is(word, 0x1e000000, 0x0a000000))
        return by_fields(word, number, n | m, d); /* add and logic with registers */
    if (is(word, 0x7e400000, 0x28400000))
        return by_fields(word, number, n, d | a); /* ldp */
    if (is(word, 0x3a000000, 0x28000000))
        return by_fields(word, number, d | n | a, 0); /* other pairs */
    if (is(word, 0x3b000000, 0x39000000))
        return by_fields(word, number, d | n, 0); /* other accesses at a constant offset */
    if (is(word, 0x0e000000, 0x0e000000))
        return by_fields(word, number, n, 0); /* NEON and floating point */
    if (is(word, 0x1e000000, 0x04000000))     /* SVE, whose comparisons of vectors name none */
        return word >> 24 == 0x24 ? UNTOUCHED : by_fields(word, number, d | n | m, 0);
    /* These name no more than the first of their registers: hints that sign x17, casp, st64b. */
    if (is(word, 0xffffff1f, 0xd503211f) || is(word, 0xbfa07c00, 0x08207c00) ||
        is(word, 0xffe08c00, 0xf8208000) || !word)
        return USED;
    return by_fields(word, number, d | n | a | m, 0);
}

static uint64_t branch_target(uint32_t word, uint64_t pc, unsigned low, unsigned bits)
{
    return pc + (uint64_t)((int64_t)((uint64_t)word << (64 - low - bits)) >> (64 - bits)) * 4;
}

struct search {
    uint64_t addresses[MOST_INSTRUCTIONS];
    size_t count;
};

static bool reach(struct search *search, uint64_t address)
{
    for (size_t at = 0; at < search->count; at++)
        if (search->addresses[at] == address)
            return true;
    if (search->count == MOST_INSTRUCTIONS)
        return false;
    search->addresses[search->count++] = address;
    return true;
}

/* False if the register may be live here. */
static bool examine(struct search *search, uint64_t pc, uint32_t word, unsigned number)
{
    /* A linker may put code that uses x16 and x17 between any two functions. */
    bool is_linkers = number == 16 || number == 17;
    if (is(word, 0xfc000000, 0x14000000))
        return reach(search, branch_target(word, pc, 0, 26));
    if (is(word, 0xfc000000, 0x94000000) || word == 0xd65f03c0 || is(word, 0xfffffbff, 0xd65f0bff))
        return is_linkers; /* bl, ret, retaa */
    if (is(word, 0xfe000000, 0xd6000000))
        return false; /* a branch to a register */
    bool tests_bit = is(word, 0x7e000000, 0x36000000),
         tests_zero = is(word, 0x7e000000, 0x34000000);
    if (tests_bit || tests_zero || is(word, 0xff000000, 0x54000000))
        return !((tests_bit || tests_zero) && (word & 31) == number) && reach(search, pc + 4) &&
               reach(search, branch_target(word, pc, 5, tests_bit ? 14 : 19));
    if (is(word, 0xff000000, 0xd4000000)) /* svc reads up to x8, and a trap's handler anything */
        return word == 0xd4000001 && number > 8 && reach(search, pc + 4);
    if (number == LINK_REGISTER && is(word, 0xfffff01f, 0xd503201f))
        return false; /* a hint may sign it */
    enum effect effect = effect_of(word, number);
    return effect == OVERWRITTEN || (effect == UNTOUCHED && reach(search, pc + 4));
}

bool register_is_dead(unsigned number, uint64_t pc, read_instruction *read, void *context)
{
    struct search search = {{pc}, 1};
    uint32_t word;
    for (size_t at = 0; at < search.count; at++)
        if (!read(context, search.addresses[at], &word) ||
            !examine(&search, search.addresses[at], word, number))
            return false;
    return true;
}

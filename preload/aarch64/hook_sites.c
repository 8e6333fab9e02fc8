/* Looks back from each svc for what put the number in x8. A hook tests the number again when it
 * runs, so a site taken for the wrong call costs only a few instructions. */
#include "preload/aarch64/hook_sites.h"

#include "preload/intercept.h"

enum { UNKNOWN = -2, NUMBER_REGISTER = 8, ARGUMENT_REGISTERS = 8 };
/* A compiler may load the number long before a loop. */
enum { FARTHEST_INSTRUCTIONS = 128 };

#define RET 0xd65f03c0U
/* Go's assembly functions take their arguments on the stack: ldr x8, [sp, #8] */
#define LOAD_FIRST_STACK_ARGUMENT 0xf94007e8U

static bool is_constant(uint32_t word)
{
    return (word & 0x7fe00000) == 0x52800000; /* movz, with no shift */
}

/* Go may load a number whose bits are one run of ones by an orr with the zero register. */
static long bit_mask_constant(uint32_t word)
{
    unsigned ones = (word >> 10 & 63) + 1, rotation = word >> 16 & 63;
    unsigned width = word >> 22 & 1 ? 64 : 32, shift = (width - rotation) % width;
    return (word & 0x7f8003e0) == 0x320003e0 && ones + shift < 16 ? ((1L << ones) - 1) << shift
                                                                  : UNKNOWN;
}

/* The register that a mov or an sxtw copies, or UNKNOWN. */
static int copied_register(uint32_t word)
{
    if ((word & 0x7fe0ffe0) == 0x2a0003e0)
        return word >> 16 & 31;
    return (word & 0xfffffc00) == 0x93407c00 ? (int)(word >> 5 & 31) : UNKNOWN;
}

/* Whether the low five bits name a result: in arithmetic, and in loads of general registers. */
static bool has_result(uint32_t word)
{
    bool is_conditional_compare = (word & 0x1fe00000) == 0x1a400000;
    return (word & 0x1c000000) == 0x10000000 ||
           ((word & 0x0e000000) == 0x0a000000 && !is_conditional_compare) ||
           ((word & 0x0e000000) == 0x08000000 && word & 3 << 22);
}

static long number_at(const uint32_t *call, const uint32_t *start)
{
    int wanted = NUMBER_REGISTER;
    for (const uint32_t *at = call - 1; at >= start && call - at <= FARTHEST_INSTRUCTIONS; at--) {
        uint32_t word = *at;
        if (!wanted || word == LOAD_FIRST_STACK_ARGUMENT)
            return ANY_CALL;
        /* What lies before a return may be the same function's, but its arguments do not. */
        if (word == RET && wanted < ARGUMENT_REGISTERS)
            break;
        if ((int)(word & 31) != wanted || !has_result(word))
            continue;
        if (is_constant(word))
            return word >> 5 & 0xffff;
        if ((wanted = copied_register(word)) == UNKNOWN)
            return bit_mask_constant(word);
    }
    return wanted ? UNKNOWN : ANY_CALL;
}

bool hook_site_next(struct hook_site *site, const uint32_t *start, const uint32_t *end)
{
    for (const uint32_t *call = site->call + 1; call < end; call++) {
        if (*call != SVC)
            continue;
        long number = number_at(call, start);
        if (number == ANY_CALL || (number >= 0 && number < CALL_NUMBERS && hooked_calls[number])) {
            *site = (struct hook_site){call, number};
            return true;
        }
    }
    return false;
}

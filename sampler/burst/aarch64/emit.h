/* The instructions that translation writes. All work on 64 bits unless they say otherwise. */
#ifndef SAMPLER_BURST_AARCH64_EMIT_H
#define SAMPLER_BURST_AARCH64_EMIT_H

#include "sampler/burst/aarch64/fields.h"

enum { A64_B = 0x14000000, A64_NOP = (int)0xd503201f };

static inline uint32_t with_register(uint32_t word, unsigned place, unsigned reg)
{
    return (word & ~(31U << place)) | reg << place;
}

static inline uint32_t a64_load(unsigned to, unsigned base, unsigned offset)
{
    return 0xf9400000 | offset / 8 << 10 | base << RN | to;
}

static inline uint32_t a64_store(unsigned from, unsigned base, unsigned offset)
{
    return 0xf9000000 | offset / 8 << 10 | base << RN | from;
}

/* Of 4 or 8 bytes, within 256 of the base. */
static inline uint32_t a64_load_unscaled(unsigned to, unsigned base, int offset, unsigned bytes)
{
    return (bytes == 8 ? 0xf8400000 : 0xb8400000) | ((uint32_t)offset & 0x1ff) << 12 | base << RN |
           to;
}

/* It gets its distance from a64_aim, as branches do. */
static inline uint32_t a64_load_literal(unsigned to)
{
    return 0x58000000 | to;
}

static inline uint32_t a64_move(unsigned to, unsigned from)
{
    return 0xaa0003e0 | from << RM | to;
}

static inline uint32_t a64_move_16_bits(unsigned to, uint16_t value)
{
    return 0xd2800000 | (uint32_t)value << 5 | to;
}

static inline uint32_t a64_replace_16_bits(unsigned to, uint16_t value, unsigned shift)
{
    return 0xf2800000 | shift / 16 << 21 | (uint32_t)value << 5 | to;
}

/* The amount's magnitude has 12 bits, either the lowest or the next. */
static inline uint32_t a64_add(unsigned to, unsigned from, int32_t amount)
{
    uint32_t magnitude = (uint32_t)(amount < 0 ? -amount : amount);
    return (amount < 0 ? 0xd1000000 : 0x91000000) | from << RN | to |
           (magnitude >> 12 ? 1U << 22 | magnitude >> 12 << 10 : magnitude << 10);
}

static inline uint32_t a64_add_extended(unsigned to, unsigned base, unsigned index, unsigned extend,
                                        unsigned shift)
{
    return 0x8b200000 | index << RM | extend << 13 | shift << 10 | base << RN | to;
}

/* addvl and addpl. The count is from -32 to 31. */
static inline uint32_t a64_add_vectors(unsigned to, unsigned from, int count, bool in_eighths)
{
    return (in_eighths ? 0x04605000 : 0x04205000) | from << 16 | ((uint32_t)count & 63) << 5 | to;
}

static inline uint32_t a64_subtract(unsigned to, unsigned from, unsigned amount)
{
    return 0xcb000000 | amount << RM | from << RN | to;
}

/* Keeps `count` bits from bit `low` up, and clears the rest. */
static inline uint32_t a64_keep_bits(unsigned to, unsigned from, unsigned low, unsigned count)
{
    return 0x92400000 | (-low & 63) << 16 | (count - 1) << 10 | from << RN | to;
}

/* Puts the lowest `count` bits of `from` at bit `low`. */
static inline uint32_t a64_insert_bits(unsigned to, unsigned from, unsigned low, unsigned count)
{
    return 0xb3400000 | (-low & 63) << 16 | (count - 1) << 10 | from << RN | to;
}

/* adrp, for an instruction at `at`. */
static inline uint32_t a64_page_address(unsigned to, const void *at, const void *page)
{
    uint32_t pages = (uint32_t)(((uintptr_t)page >> 12) - ((uintptr_t)at >> 12));
    return 0x90000000 | (pages & 3) << 29 | (pages >> 2 & 0x7ffff) << 5 | to;
}

static inline uint32_t a64_strip_signature(unsigned reg)
{
    return 0xdac147e0 | reg; /* xpacd */
}

static inline uint32_t a64_authenticate(unsigned reg, unsigned modifier, bool has_key_b)
{
    return 0xdac11000 | (uint32_t)has_key_b << 10 | modifier << RN | reg;
}

static inline uint32_t a64_authenticate_with_zero(unsigned reg, bool has_key_b)
{
    return 0xdac133e0 | (uint32_t)has_key_b << 10 | reg;
}

static inline uint32_t a64_branch_to(unsigned reg)
{
    return 0xd61f0000 | reg << RN;
}

static inline uint32_t a64_branch_if_nonzero(unsigned reg)
{
    return 0xb5000000 | reg;
}

static inline uint32_t a64_branch_unless_negative(unsigned reg)
{
    return 0xb6f80000 | reg; /* tbz of bit 63 */
}

/* Whether a conditional branch tests a register, and not the flags. */
static inline bool a64_tests_register(uint32_t branch)
{
    return bit(branch, 29);
}

static inline uint32_t a64_opposite(uint32_t branch)
{
    return branch ^ (a64_tests_register(branch) ? 1U << 24 : 1);
}

static inline unsigned a64_distance_bits(uint32_t word)
{
    return matches(word, 0x7c000000, A64_B) ? 26 : matches(word, 0x7e000000, 0x36000000) ? 14 : 19;
}

static inline bool a64_reaches(uint32_t word, const uint32_t *at, const void *target)
{
    uint64_t reach = (uint64_t)INSTRUCTION_BYTES << (a64_distance_bits(word) - 1);
    return (uintptr_t)target - (uintptr_t)at + reach < 2 * reach;
}

/* Points a branch or a literal load at a target that it reaches. */
static inline uint32_t a64_aim(uint32_t word, const uint32_t *at, const void *target)
{
    unsigned bits = a64_distance_bits(word), low = bits == 26 ? 0 : 5;
    uint32_t mask = ((1U << bits) - 1) << low;
    uint32_t distance = (uint32_t)(((uintptr_t)target - (uintptr_t)at) / INSTRUCTION_BYTES);
    return (word & ~mask) | (distance << low & mask);
}

#endif

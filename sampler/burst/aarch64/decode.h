/* Tells what translation must know of an instruction: where it goes, what it accesses, and which
 * general registers it may name. Most are then copied as they are, so no more is decoded. */
#ifndef SAMPLER_BURST_AARCH64_DECODE_H
#define SAMPLER_BURST_AARCH64_DECODE_H

#include <stdbool.h>
#include <stdint.h>

enum { INSTRUCTION_BYTES = 4, ZERO_REGISTER = 31 };

enum instruction_kind {
    INSTRUCTION_UNKNOWN,
    INSTRUCTION_PLAIN,
    INSTRUCTION_PREFIX,  /* movprfx, which must stay next to the instruction after it */
    INSTRUCTION_BARRIER, /* isb, after which new code may run */
    INSTRUCTION_LOAD_EXCLUSIVE,
    INSTRUCTION_STORE_EXCLUSIVE,
    INSTRUCTION_STRING,  /* one of the three in a row that copy or set memory */
    INSTRUCTION_ADDRESS, /* adr and adrp */
    INSTRUCTION_LITERAL, /* a load or prefetch relative to the pc */
    INSTRUCTION_BRANCH,  /* on a condition */
    /* These end a block. */
    INSTRUCTION_JUMP,
    INSTRUCTION_CALL,
    INSTRUCTION_INDIRECT_JUMP,
    INSTRUCTION_INDIRECT_CALL,
    INSTRUCTION_RETURN,
    INSTRUCTION_SYSTEM_CALL,
};

enum address_form {
    ADDRESS_NONE,
    ADDRESS_OFFSET,   /* base + offset */
    ADDRESS_INDEXED,  /* base + (extended index << shift) */
    ADDRESS_LITERAL,  /* the instruction's target */
    ADDRESS_SCALABLE, /* base + offset eighths of a vector */
    ADDRESS_SIGNED,   /* base, less its authentication code, + offset */
    ADDRESS_BLOCK,    /* base, rounded down to the block that dc zva clears */
};

enum { EXTEND_NONE = 3 }; /* as instructions encode it */

struct access {
    uint8_t form;
    uint8_t base; /* 31 is the stack pointer */
    uint8_t index, extend, shift;
    bool writes;
    bool is_scalable; /* its size counts eighths of a vector, and otherwise bytes */
    uint8_t size;
    int32_t offset;
};

struct instruction {
    uint64_t pc, target;
    uint32_t word;
    uint32_t used; /* a bit for each general register that it may name; some may be false */
    uint8_t kind;
    bool uses_sve;
    struct access access;
};

struct instruction decode(uint32_t word, uint64_t pc);

#endif

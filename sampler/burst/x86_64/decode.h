/* What the translator needs to know about an instruction, from Zydis. */
#ifndef SAMPLER_BURST_X86_64_DECODE_H
#define SAMPLER_BURST_X86_64_DECODE_H

#include <stdbool.h>
#include <stddef.h>

#include "sampler/x86_64/cpu.h"

enum instruction_kind {
    INSTRUCTION_PLAIN,
    INSTRUCTION_NOTHING,
    INSTRUCTION_LOAD_ADDRESS, /* a 64-bit lea from rip */
    INSTRUCTION_STRING,       /* with a repeat prefix */
    INSTRUCTION_GATHER,       /* or scatter */
    INSTRUCTION_POP_FLAGS,
    INSTRUCTION_RESTORE_STATE, /* xrstor, which can load protection keys */
    INSTRUCTION_WRITE_SEGMENT, /* or its base */
    /* These end a block. */
    INSTRUCTION_JUMP,
    INSTRUCTION_CALL,
    INSTRUCTION_BRANCH,
    INSTRUCTION_LOOP, /* and jrcxz, which have only a short form */
    INSTRUCTION_INDIRECT_JUMP,
    INSTRUCTION_INDIRECT_CALL,
    INSTRUCTION_RETURN,
    INSTRUCTION_SYSTEM_CALL,
    INSTRUCTION_WRITE_KEYS,
};

enum extension {
    EXTENSION_NONE, /* this encoding cannot name the upper eight */
    EXTENSION_REX,
    EXTENSION_NEW_REX, /* which can be inserted there */
    EXTENSION_INVERTED,
};

enum segment { SEGMENT_NONE, SEGMENT_FS, SEGMENT_GS };

struct address {
    int64_t displacement; /* the whole address when there is no register */
    uint8_t base, index, scale_shift, segment;
    bool narrow; /* 32-bit arithmetic */
    bool index_is_al;
    bool is_implied; /* by the opcode, as the stack is by a push */
    uint8_t operand; /* its width and direction, as in protocol/excerpts.h */
};

enum { MAX_ACCESSES = 2, MAX_INSTRUCTION_BYTES = 15 };

struct instruction {
    uint64_t pc;
    uint64_t target; /* of a direct branch, or of an operand relative to rip */
    const uint8_t *bytes;
    uint16_t used, written; /* a bit for each general register */
    uint16_t replaced;      /* written whole, and not read */
    uint8_t length, kind;
    uint8_t operand;     /* a condition, a register, a string's element size or a lane's use */
    uint16_t popped;     /* by a return, after its address */
    bool sets_all_flags; /* and reads none, so they are dead before it */
    bool stores;
    bool uses_rip;
    uint8_t modrm_offset;
    /* The byte with the bit that extends the base register, and its kind. */
    uint8_t extension_offset, extension;
    bool pushes; /* and accesses nothing else */
    /* Other instructions that begin with the same `shape_bytes` differ only in the displacement of
     * an operand or branch, which follows those. 0 where that is not so. */
    uint8_t shape_bytes, displacement_bytes;
    uint8_t access_count;
    struct address accesses[MAX_ACCESSES];
};

static inline bool ends_block(const struct instruction *instruction)
{
    return instruction->kind >= INSTRUCTION_JUMP;
}

struct gather {
    struct address address; /* whose index is a vector register */
    unsigned lanes, index_bytes, element_bytes;
    unsigned mask; /* a register */
    bool mask_is_vector;
};

bool decode_prepare(void);
/* False for anything that the translator does not understand. */
bool decode(struct instruction *instruction, uint64_t pc, const uint8_t *bytes, size_t available);
bool decode_gather(struct gather *gather, const uint8_t *bytes, size_t available);

#endif

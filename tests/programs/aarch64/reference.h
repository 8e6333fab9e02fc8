/* What random code does natively. random_arm_code.py has the same layout. */
#ifndef TESTS_PROGRAMS_AARCH64_REFERENCE_H
#define TESTS_PROGRAMS_AARCH64_REFERENCE_H

#include <stdint.h>

enum { ARENA = 0x10000000, CODE = 0x20000000, COMPARED_BYTES = 8192, ARENA_BYTES = 0x10000 };
enum { PUSHED_BYTES = 128 };
enum { MAX_STATES = 1 << 15, MAX_STEPS = 1 << 14 };

struct code_header {
    uint64_t entry, body, body_end, end, notes;
};

enum { NO_ACCESS, RELATIVE, ABSOLUTE, ZEROED_BLOCK };
enum { UNEXTENDED, UNSIGNED_WORD, SIGNED_WORD };
enum { NO_REGISTER = 255, IGNORED_FLAGS = 31 };

/* One for each instruction of the body. */
struct note {
    uint8_t form, base, index, extend, shift;
    uint8_t group; /* so many instructions from here run as one */
    uint8_t unused[2];
    int32_t offset, eighths; /* in bytes, and in eighths of a vector */
    uint32_t ignored;        /* registers that may differ between runs, before it */
};

/* An instruction that ran. */
struct step {
    uint64_t pc, address; /* 0 without an access */
    uint64_t is_grouped;  /* such ones are listed only for their accesses */
};

struct outcome {
    unsigned char arena[COMPARED_BYTES];
    uint64_t faults; /* a hash of what the handlers saw */
};

struct reference {
    uint64_t step_count;
    struct step steps[MAX_STEPS];
    struct outcome outcome;
    uint64_t states[MAX_STATES]; /* a hash set */
};

#endif

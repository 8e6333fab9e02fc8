/* What an instruction does to addresses, in the same terms for every processor. */
#ifndef ANALYSIS_FIELDS_STEP_H
#define ANALYSIS_FIELDS_STEP_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* General registers have DWARF's numbers. The rest are ours. */
enum {
    STEP_TEMPORARY = 32,
    STEP_REGISTERS,
    STEP_ZERO = STEP_REGISTERS,
    STEP_UNKNOWN,
    STEP_MODULE, /* the address that the module's link-time addresses count from */
};

/* base + index * scale + constant */
struct step_sum {
    uint8_t base, index;
    int64_t scale, constant;
};

enum step_action {
    STEP_SET,    /* the register becomes the sum */
    STEP_CHOOSE, /* or stays as it is */
    STEP_MULTIPLY,
    STEP_LOAD, /* the word at the sum */
    STEP_STORE,
    STEP_ALIGN, /* the register is rounded down to a multiple of the sum's constant */
};

struct step_effect {
    uint8_t action, reg;
    struct step_sum sum;
};

enum step_flow {
    STEP_GOES_ON,
    STEP_PADS,
    STEP_BRANCHES,
    STEP_JUMPS,
    STEP_JUMPS_ANYWHERE,
    STEP_ENDS
};

enum { STEP_MAX_EFFECTS = 4, STEP_MAX_BYTES = 15 };

struct step {
    uint64_t address, target;
    uint8_t length, flow, effect_count;
    uint8_t width;          /* of its access */
    struct step_sum access; /* the address that it reads or writes; its base is unknown if none */
    struct step_effect effects[STEP_MAX_EFFECTS]; /* in order */
    uint32_t clobbered; /* a bit for each register that is unknown after those */
};

struct step_machine {
    uint8_t stack_pointer;
    int8_t entry_offset; /* of the stack pointer from the frame's address, as a function begins */
    /* `step` has its address. False for bytes that are no instruction. */
    bool (*decode)(struct step *step, const uint8_t *bytes, size_t available);
};

/* NULL if the library that it needs is not installed. */
const struct step_machine *step_machine_x86_64(void);
const struct step_machine *step_machine_aarch64(void);

static inline struct step_sum step_offset(unsigned base, int64_t constant)
{
    return (struct step_sum){(uint8_t)base, STEP_ZERO, 0, constant};
}

static inline void step_add(struct step *step, enum step_action action, unsigned reg,
                            struct step_sum sum)
{
    step->effects[step->effect_count++] = (struct step_effect){(uint8_t)action, (uint8_t)reg, sum};
}

#endif

/* What the locations of a function's variables tell about its registers and its frame. */
#ifndef ANALYSIS_FIELDS_VARIABLES_H
#define ANALYSIS_FIELDS_VARIABLES_H

#include "analysis/fields/types.h"

/* In place of a register: the canonical frame address, which is the caller's stack pointer. */
enum { FIELD_FRAME_ADDRESS = 255 };

/* From `start` to `end` in the code, `reg` points `offset` bytes into an object of `type`. */
struct field_clue {
    uint64_t start, end;
    const struct field_type *type;
    int64_t offset;
    uint8_t reg;
    /* If not empty, the object is the variable itself, and only these of its bytes are there. */
    uint64_t from, to;
};

struct field_clues {
    size_t count, capacity;
    struct field_clue *items; /* by their start; to free */
};

struct field_clues field_read_clues(struct field_types *types, Dwarf_Die *function);

#endif

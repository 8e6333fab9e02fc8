/* What the registers and the spilled words hold at one place in a function. */
#ifndef ANALYSIS_FIELDS_STATE_H
#define ANALYSIS_FIELDS_STATE_H

#include "analysis/fields/step.h"
#include "analysis/fields/values.h"
#include "analysis/fields/variables.h"

enum { FIELD_SPILLS = 32 };

struct field_state {
    struct field_value registers[STEP_REGISTERS];
    size_t spill_count;
    struct field_spill {
        struct field_place address, value;
    } spills[FIELD_SPILLS];
};

/* What is the same for every path to an instruction. */
struct field_context {
    struct field_types *types;
    bool has_fixed_addresses; /* so a plain number can be the address of a global */
    uint64_t unknowns;
    size_t clue_count;
    const struct field_clue **clues; /* those that hold here */
};

void field_state_begin(struct field_state *state, const struct step_machine *machine);
/* Keeps what holds in both. True if that changed `into`. */
bool field_state_merge(struct field_state *into, const struct field_state *from);
/* Runs a step, and gives the address that it accessed; that is the constant 0 if it is on the
 * stack. */
struct field_place field_state_run(struct field_state *state, struct field_context *context,
                                   const struct step *step);

#endif

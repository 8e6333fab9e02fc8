/* Finds the type that each access of a function points into.
 *
 * Optimised code seldom keeps a variable in the register that it uses: it steps a pointer of its
 * own through an array, or loads one from a struct. So types begin at the variables that DWARF
 * locates, and follow every path through the code from there, until nothing changes. */
#ifndef ANALYSIS_FIELDS_FLOW_H
#define ANALYSIS_FIELDS_FLOW_H

#include "analysis/fields/place.h"
#include "analysis/fields/step.h"

struct field_access {
    uint64_t code;
    uint64_t loop; /* where the innermost one around it begins, or 0 */
    struct field_place place;
    uint8_t width;
    bool is_fixed; /* on the stack, or at one address */
};

/* Adds to a table of field_access. A function that is too large adds nothing, and one too tangled
 * no types. */
void field_type_function(struct mrc_table *accesses, struct field_types *types, Dwarf_Die *function,
                         const struct mrc_elf *code, const struct step_machine *machine);

#endif

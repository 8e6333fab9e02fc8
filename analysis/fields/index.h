/* What takes a search of a module's whole DWARF: its variables by address, and its structs and
 * functions by name. The first question makes that search. */
#ifndef ANALYSIS_FIELDS_INDEX_H
#define ANALYSIS_FIELDS_INDEX_H

#include "analysis/blame/libdw.h"
#include "base/table.h"

struct field_global {
    uint64_t address; /* as linked */
    Dwarf_Die entry;
};

struct field_function {
    uint64_t name_hash; /* of its name as a profile has it; 0 until one is sought */
    Dwarf_Die entry;
};

/* All zeros but for `dwarf` is one that has not been made yet. */
struct field_index {
    Dwarf *dwarf;
    bool is_made;
    size_t entries_seen, global_count, global_capacity;
    struct field_global *globals; /* by address */
    struct mrc_table definitions;
    size_t function_count, function_capacity;
    struct field_function *functions; /* that have code */
};

void field_index_make(struct field_index *index);
void field_index_free(struct field_index *index);
/* The last variable that begins at or before an address, or NULL. */
struct field_global *field_global_before(struct field_index *index, uint64_t address);
/* For a struct that a unit only declares. False if there is none, or several of unlike sizes. */
bool field_find_definition(struct field_index *index, const char *name, Dwarf_Die *definition);
/* The next function of that name from `*next` on, which begins as 0; or NULL. */
Dwarf_Die *field_next_function(struct field_index *index, const char *name, size_t *next);

#endif

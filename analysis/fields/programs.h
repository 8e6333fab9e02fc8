/* The files that a profile's code came from, opened again for their types. */
#ifndef ANALYSIS_FIELDS_PROGRAMS_H
#define ANALYSIS_FIELDS_PROGRAMS_H

#include "analysis/blame/modules.h"
#include "analysis/fields/flow.h"
#include "analysis/fields/untyped.h"
#include "analysis/profile/profile.h"

/* All zeros but for the profile is an empty set. Its types last until it is freed. */
struct field_programs {
    const struct mrc_profile *profile;
    struct blame_modules modules;
    size_t count, capacity;
    struct field_program **programs;
};

void field_programs_free(struct field_programs *programs);
/* If an instruction's place has no type, `cause` says why. */
struct field_access field_access_at(struct field_programs *programs, const char *module,
                                    uint64_t code, enum mrc_untyped *cause);
/* Those of a source line within a function, apart from the fixed ones. 0 if there are too many. */
size_t field_accesses_of_line(struct field_programs *programs, const char *function,
                              const struct mrc_frame *line, struct field_access *accesses,
                              size_t most);
/* Why nothing in a module can have a type; or MRC_UNTYPED_NOT_SEEN, if something can. */
enum mrc_untyped field_module_fault(struct field_programs *programs, const char *module);
/* The type of a module's global of that name, which lay at `address` in some process; or NULL. */
const struct field_type *field_type_of_global(struct field_programs *programs, const char *module,
                                              const char *name, uint64_t address);

#endif

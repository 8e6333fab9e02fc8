/* A value as far as it is known without running the code, and the member that it points to. */
#ifndef ANALYSIS_FIELDS_PLACE_H
#define ANALYSIS_FIELDS_PLACE_H

#include "analysis/fields/types.h"

/* The address of an object of `type`, or else 0; plus `offset`; plus some multiple of `stride`. So
 * a constant has no stride, and what is wholly unknown has a stride of 1. */
struct field_place {
    const struct field_type *type;
    int64_t offset, stride;
};

/* The offset that the place would have if every index were 0, that of the object in an array of
 * them included. False if the stride is that of no array on the way there. */
bool field_locate(struct field_place place, uint64_t *offset);
/* Whether a part of type `inner` begins at the place. */
bool field_is_start_of(struct field_place place, const struct field_type *inner);
/* Whether the place lies before or after its object, and no index accounts for that. */
bool field_is_outside(struct field_place place);

#endif

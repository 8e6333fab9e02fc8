/* The members of a struct, with those of the structs inside it, as one list. */
#ifndef ANALYSIS_FIELDS_LAYOUT_H
#define ANALYSIS_FIELDS_LAYOUT_H

#include "analysis/fields/place.h"

enum { FIELD_MAX_LEAVES = 1024 };

struct field_leaf {
    char *path;             /* `key`, `position.x`, `name[]`, `slots[].key` */
    uint64_t offset, bytes; /* in the first element of each array of structs around it */
    uint64_t copies;        /* the elements of those arrays */
};

struct field_layout {
    size_t count, capacity;
    struct field_leaf *leaves;
};

/* Members past the limit, or for which there is no memory, are left out. */
struct field_layout field_layout_of(const struct field_type *type);
void field_layout_free(struct field_layout *layout);
/* Sets each leaf's number of the `width` bytes from a place, and gives their sum. That is 0 if the
 * place cannot be located. */
unsigned field_cover(const struct field_layout *layout, struct field_place place, unsigned width,
                     uint8_t covered[FIELD_MAX_LEAVES]);

#endif

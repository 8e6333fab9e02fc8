/* Arithmetic on values that are partly known. */
#ifndef ANALYSIS_FIELDS_VALUES_H
#define ANALYSIS_FIELDS_VALUES_H

#include "analysis/fields/place.h"

struct field_value {
    struct field_place place;
    /* Values with the same number, unless it is 0, have the same multiple of their strides. So
     * `(i << 3) - i` is known to be a multiple of 7. */
    uint64_t unknown;
};

static const struct field_place FIELD_UNKNOWN = {.stride = 1};

static inline bool field_is_unknown(struct field_place place)
{
    return !place.type && (place.stride == 1 || place.stride == -1);
}

static inline bool field_is_constant(struct field_place place)
{
    return !place.type && !place.stride;
}

/* first + second * scale */
struct field_value field_add(struct field_value first, struct field_value second, int64_t scale);
/* What is true of both. */
struct field_place field_either(struct field_place a, struct field_place b);

#endif

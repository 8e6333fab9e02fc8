#include "analysis/fields/values.h"

#include <stdlib.h>

/* No sum of two numbers within this overflows, and no object is as large. */
#define LARGEST ((int64_t)1 << 47)

static int64_t common_divisor(int64_t a, int64_t b)
{
    while (b) {
        int64_t rest = a % b;
        a = b;
        b = rest;
    }
    return llabs(a);
}

static bool is_small(int64_t number)
{
    return number > -LARGEST && number < LARGEST;
}

static bool is_usable(struct field_place place)
{
    return is_small(place.offset) && is_small(place.stride);
}

struct field_value field_add(struct field_value first, struct field_value second, int64_t scale)
{
    struct field_place a = first.place, b = second.place;
    if (__builtin_mul_overflow(b.offset, scale, &b.offset) ||
        __builtin_mul_overflow(b.stride, scale, &b.stride) || !is_usable(a) || !is_usable(b))
        return (struct field_value){FIELD_UNKNOWN, 0};
    struct field_value sum = {
        {a.type ?: b.type, a.offset + b.offset, common_divisor(a.stride, b.stride)}, 0};
    if (!a.stride || !b.stride || (first.unknown && first.unknown == second.unknown)) {
        sum.place.stride = a.stride + b.stride;
        sum.unknown = a.stride ? first.unknown : second.unknown;
    }
    if (b.type && scale == -1 && field_same_type(a.type, b.type)) /* the bytes of some elements */
        sum = (struct field_value){
            {NULL, sum.place.offset, common_divisor(sum.place.stride, (int64_t)a.type->bytes)}, 0};
    else if (b.type && (a.type || scale != 1))
        sum = (struct field_value){
            {.stride = a.type ? 1 : common_divisor(common_divisor(a.stride, a.offset), scale)}, 0};
    return is_usable(sum.place) ? sum : (struct field_value){FIELD_UNKNOWN, 0};
}

static bool is_null(struct field_place place)
{
    return field_is_constant(place) && !place.offset;
}

struct field_place field_either(struct field_place a, struct field_place b)
{
    if ((a.type && is_null(b)) || (b.type && is_null(a)))
        return a.type ? a : b;
    if (!field_same_type(a.type, b.type))
        return FIELD_UNKNOWN;
    a.stride = common_divisor(common_divisor(a.stride, b.stride), a.offset - b.offset);
    return field_is_unknown(a) ? FIELD_UNKNOWN : a;
}

#include "analysis/fields/place.h"

struct walk {
    const struct field_type *type;
    uint64_t offset; /* in that type */
    uint64_t start;  /* of that type in the object */
    uint64_t stride; /* 0 once an array has accounted for it */
};

static const struct field_member *open_array_of(const struct field_type *type)
{
    const struct field_member *last = type->kind == FIELD_STRUCT && type->member_count
                                          ? &type->members[type->member_count - 1]
                                          : NULL;
    return last && !last->bytes && last->type->kind == FIELD_ARRAY ? last : NULL;
}

static bool is_in_open_array(struct field_place place)
{
    const struct field_member *open = open_array_of(place.type);
    return open && place.offset >= (int64_t)open->offset;
}

static struct walk begin(struct field_place place)
{
    int64_t bytes = (int64_t)place.type->bytes;
    uint64_t stride = place.stride < 0 ? -(uint64_t)place.stride : (uint64_t)place.stride;
    if (is_in_open_array(place))
        return (struct walk){place.type, (uint64_t)place.offset, 0, stride};
    return (struct walk){place.type, (uint64_t)((place.offset % bytes + bytes) % bytes), 0,
                         stride % (uint64_t)bytes ? stride : 0};
}

/* False at a scalar, a union or padding. */
static bool descend(struct walk *walk)
{
    const struct field_type *type = walk->type;
    if (type->kind == FIELD_ARRAY) {
        if (walk->stride % type->element->bytes == 0 || type->element->kind < FIELD_ARRAY)
            walk->stride = 0;
        walk->offset %= type->element->bytes;
        walk->type = type->element;
        return true;
    }
    for (size_t at = 0; type->kind == FIELD_STRUCT && at < type->member_count; at++) {
        const struct field_member *member = &type->members[at];
        if (walk->offset >= member->offset &&
            (walk->offset - member->offset < member->bytes || member == open_array_of(type))) {
            *walk = (struct walk){member->type, walk->offset - member->offset,
                                  walk->start + member->offset, walk->stride};
            return true;
        }
    }
    return false;
}

bool field_locate(struct field_place place, uint64_t *offset)
{
    struct walk walk = begin(place);
    while (descend(&walk))
        continue;
    *offset = walk.start + walk.offset;
    return !walk.stride;
}

bool field_is_start_of(struct field_place place, const struct field_type *inner)
{
    struct walk walk = begin(place);
    do {
        if (!walk.offset && !walk.stride && field_same_type(walk.type, inner))
            return true;
    } while (descend(&walk));
    return false;
}

bool field_is_outside(struct field_place place)
{
    return !place.stride && (uint64_t)place.offset >= place.type->bytes && !is_in_open_array(place);
}

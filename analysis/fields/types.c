#include "analysis/fields/types.h"

#include <stdlib.h>
#include <string.h>

#include "analysis/fields/entries.h"

#define LARGEST_BYTES ((uint64_t)1 << 46)

enum { MOST_TYPES = 1 << 18, MOST_MEMBERS = 4096 };

/* Clang only declares a class whose constructors are in a library, such as std::string. */
static const struct field_type OPAQUE = {.name = "(opaque)"};

struct known_type {
    const void *entry;
    struct field_type *type;
};

static const struct field_type *read_type(struct field_types *types, Dwarf_Die entry, int depth);

static const struct field_type *type_below(struct field_types *types, Dwarf_Die *entry, int depth)
{
    Dwarf_Die type;
    return entry_follow(entry, DW_AT_type, &type) ? read_type(types, type, depth + 1) : NULL;
}

/* A bit-field takes the bytes that hold it. DWARF 4 counts its bits from the far end of a word. */
static void place_bits(struct field_member *member, Dwarf_Die *entry, uint64_t bits)
{
    uint64_t word = entry_number(entry, DW_AT_byte_size, member->bytes);
    uint64_t first =
        entry_number(entry, DW_AT_data_bit_offset,
                     8 * (member->offset + word) - bits - entry_number(entry, DW_AT_bit_offset, 0));
    member->offset = first / 8;
    member->bytes = (first % 8 + bits + 7) / 8;
}

/* Static members and virtual bases have no fixed place, and are left out. */
static void add_member(struct field_types *types, struct field_type *record, Dwarf_Die *entry,
                       int depth)
{
    bool is_placed = entry_has(entry, DW_AT_data_member_location);
    if (entry_has(entry, DW_AT_declaration))
        return;
    struct field_member member = {
        .name = entry_name(entry),
        .offset = entry_number(entry, DW_AT_data_member_location, is_placed ? UINT64_MAX : 0),
        .type = type_below(types, entry, depth) ?: &OPAQUE};
    if ((member.type == &OPAQUE && !member.name) || member.offset > record->bytes)
        return;
    member.bytes = member.type->bytes;
    uint64_t bits = entry_number(entry, DW_AT_bit_size, 0);
    if (bits)
        place_bits(&member, entry, bits);
    bool is_empty = member.type->kind == FIELD_STRUCT && !member.type->member_count;
    if (!is_empty && member.offset <= record->bytes &&
        member.bytes <= record->bytes - member.offset)
        record->members[record->member_count++] = member;
}

/* Without a record, it only counts. */
static size_t visit_members(struct field_types *types, struct field_type *record, Dwarf_Die *parent,
                            size_t count, int depth)
{
    Dwarf_Die child;
    FOR_EACH_CHILD (child, parent) {
        int tag = blame_dw.dwarf_tag(&child);
        if ((tag == DW_TAG_variant_part || tag == DW_TAG_variant) && depth < FIELD_MAX_NESTING) {
            if (record)
                record->kind = FIELD_UNION;
            count = visit_members(types, record, &child, count, depth + 1);
        } else if ((tag == DW_TAG_member || tag == DW_TAG_inheritance) && count < MOST_MEMBERS) {
            count++;
            if (record)
                add_member(types, record, &child, depth);
        } else if (tag == DW_TAG_template_type_parameter && record && !record->target.addr &&
                   !strncmp(record->name, "RawVec<", strlen("RawVec<"))) {
            entry_follow(&child, DW_AT_type, &record->target);
        }
    }
    return count;
}

/* An opaque member reaches to the next. */
static void size_opaque_members(struct field_type *record)
{
    struct field_member *end = record->members + record->member_count;
    for (struct field_member *member = record->members; member < end; member++) {
        if (member->type != &OPAQUE)
            continue;
        member->bytes = record->bytes - member->offset;
        for (const struct field_member *other = record->members; other < end; other++)
            if (other->offset > member->offset && other->offset - member->offset < member->bytes)
                member->bytes = other->offset - member->offset;
    }
}

static struct field_type *build(struct field_types *types, Dwarf_Die *entry, const char *alias,
                                int depth)
{
    int tag = blame_dw.dwarf_tag(entry);
    size_t members = is_record_tag(tag) ? visit_members(types, NULL, entry, 0, depth) : 0;
    struct field_type *type = calloc(1, sizeof *type + members * sizeof *type->members);
    if (!type)
        return NULL;
    type->name = entry_name(entry) ?: alias ?: "(unnamed)";
    type->bytes = entry_number(entry, DW_AT_byte_size, 0);
    if (is_record_tag(tag)) {
        type->kind = tag == DW_TAG_union_type ? FIELD_UNION : FIELD_STRUCT;
        visit_members(types, type, entry, 0, depth);
        size_opaque_members(type);
    } else if (tag == DW_TAG_pointer_type || tag == DW_TAG_reference_type ||
               tag == DW_TAG_rvalue_reference_type) {
        type->kind = FIELD_POINTER;
        type->bytes = FIELD_POINTER_BYTES;
        entry_follow(entry, DW_AT_type, &type->target);
    } else if (blame_dw.dwarf_aggregate_size(entry, &type->bytes)) {
        type->bytes = 0;
    }
    if (tag == DW_TAG_array_type && (type->element = type_below(types, entry, depth)) &&
        type->element->bytes)
        type->kind = FIELD_ARRAY;
    if (type->bytes > LARGEST_BYTES)
        *type = (struct field_type){.name = type->name};
    return type;
}

static bool is_transparent(int tag)
{
    return tag == DW_TAG_typedef || tag == DW_TAG_const_type || tag == DW_TAG_volatile_type ||
           tag == DW_TAG_restrict_type || tag == DW_TAG_atomic_type;
}

/* The nodes of libstdc++'s containers declare their element as bytes. */
static bool open_buffer(Dwarf_Die *entry)
{
    const char *name = entry_name(entry);
    Dwarf_Die child;
    if (!name || (strncmp(name, "__aligned_membuf<", strlen("__aligned_membuf<")) &&
                  strncmp(name, "__aligned_buffer<", strlen("__aligned_buffer<"))))
        return false;
    FOR_EACH_CHILD (child, entry)
        if (blame_dw.dwarf_tag(&child) == DW_TAG_template_type_parameter)
            return entry_follow(&child, DW_AT_type, entry);
    return false;
}

/* Goes past typedefs, qualifiers and declarations. `alias` becomes the innermost typedef's name. */
static bool find_definition(struct field_types *types, Dwarf_Die *entry, const char **alias)
{
    for (int steps = 0; steps < FIELD_MAX_NESTING; steps++) {
        if (open_buffer(entry))
            continue;
        int tag = blame_dw.dwarf_tag(entry);
        *alias = tag == DW_TAG_typedef ? entry_name(entry) : *alias;
        if (!is_transparent(tag) && !entry_has(entry, DW_AT_signature))
            return !is_record_tag(tag) || !entry_has(entry, DW_AT_declaration) ||
                   field_find_definition(&types->index, entry_name(entry) ?: "", entry);
        if (!entry_follow(entry, is_transparent(tag) ? DW_AT_type : DW_AT_signature, entry))
            break;
    }
    return false;
}

/* A type is NULL while it is being read, so one that claims to hold itself does not. */
static const struct field_type *read_type(struct field_types *types, Dwarf_Die entry, int depth)
{
    const char *alias = NULL;
    if (depth > FIELD_MAX_NESTING || !find_definition(types, &entry, &alias))
        return NULL;
    size_t number = mrc_table_find(&types->known, &entry.addr);
    if (!number && types->known.count < MOST_TYPES && mrc_table_get(&types->known, &entry.addr)) {
        number = types->known.count;
        struct field_type *type = build(types, &entry, alias, depth);
        ((struct known_type *)types->known.entries)[number - 1].type = type;
    }
    return number ? ((struct known_type *)types->known.entries)[number - 1].type : NULL;
}

void field_types_init(struct field_types *types, Dwarf *dwarf)
{
    *types = (struct field_types){
        .index = {.dwarf = dwarf},
        .known = {.key_bytes = sizeof(void *), .entry_bytes = sizeof(struct known_type)}};
}

void field_types_free(struct field_types *types)
{
    for (size_t at = 0; at < types->known.count; at++)
        free(((struct known_type *)types->known.entries)[at].type);
    mrc_table_free(&types->known);
    field_index_free(&types->index);
}

const struct field_type *field_type_of(struct field_types *types, Dwarf_Die *entry)
{
    return type_below(types, entry, 0);
}

/* Files and namespaces may each have a `node` of their own. */
static bool have_same_members(const struct field_type *a, const struct field_type *b)
{
    for (size_t at = 0; at < a->member_count; at++)
        if (a->members[at].offset != b->members[at].offset ||
            strcmp(a->members[at].name ?: "", b->members[at].name ?: ""))
            return false;
    return true;
}

bool field_same_type(const struct field_type *a, const struct field_type *b)
{
    return a == b || (a && b && a->kind == b->kind && a->bytes == b->bytes &&
                      a->member_count == b->member_count && !strcmp(a->name, b->name) &&
                      have_same_members(a, b));
}

const struct field_type *field_core(const struct field_type *type)
{
    const struct field_type *core = NULL;
    while (type) {
        if (type->kind != FIELD_ARRAY && (!core || type->kind >= FIELD_STRUCT))
            core = type;
        bool wraps = type->member_count == 1 && type->members->bytes == type->bytes;
        type = type->kind == FIELD_ARRAY ? type->element : wraps ? type->members->type : NULL;
    }
    return core && core->bytes ? core : NULL;
}

/* The members of a union must agree. `steps` bounds the search among unions of unions. */
static const struct field_type *pointee_at(struct field_types *types, const struct field_type *type,
                                           uint64_t offset, int *steps)
{
    if (--*steps < 0)
        return NULL;
    if (type->kind == FIELD_ARRAY)
        return pointee_at(types, type->element, offset % type->element->bytes, steps);
    if (type->kind == FIELD_POINTER)
        return !offset && type->target.addr ? field_core(read_type(types, type->target, 0)) : NULL;
    const struct field_type *found = NULL;
    for (size_t at = 0; at < type->member_count; at++) {
        const struct field_member *member = &type->members[at];
        bool is_open = !member->bytes && member->type->kind == FIELD_ARRAY;
        if (offset < member->offset || (offset - member->offset >= member->bytes && !is_open))
            continue;
        const struct field_type *pointee =
            pointee_at(types, member->type, offset - member->offset, steps);
        if (found && pointee && !field_same_type(found, pointee))
            return NULL;
        found = pointee ? pointee : found;
    }
    return found && type->target.addr ? field_core(read_type(types, type->target, 0)) : found;
}

const struct field_type *field_pointee_at(struct field_types *types, const struct field_type *type,
                                          uint64_t offset)
{
    int steps = 1000;
    return type ? pointee_at(types, type, offset, &steps) : NULL;
}

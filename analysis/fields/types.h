/* The types of one module, read from its DWARF as they are needed. */
#ifndef ANALYSIS_FIELDS_TYPES_H
#define ANALYSIS_FIELDS_TYPES_H

#include "analysis/blame/libdw.h"
#include "analysis/fields/index.h"

enum { FIELD_POINTER_BYTES = 8, FIELD_MAX_NESTING = 32 };

/* A Rust enum is a union of its variants. */
enum field_kind { FIELD_SCALAR, FIELD_POINTER, FIELD_ARRAY, FIELD_STRUCT, FIELD_UNION };

struct field_member {
    const char *name; /* NULL for a base class, or if it has none */
    uint64_t offset, bytes;
    const struct field_type *type;
};

struct field_type {
    enum field_kind kind;
    const char *name;                 /* never NULL */
    uint64_t bytes;                   /* 0 for an array of unknown length */
    const struct field_type *element; /* of an array, with all its dimensions as one */
    /* What a pointer points to, or what the untyped pointer in a Rust vector does. It is read only
     * when asked for, since one pointer can lead to all of a program's types. */
    Dwarf_Die target;
    size_t member_count;
    struct field_member members[];
};

struct field_types {
    struct field_index index;
    struct mrc_table known;
};

void field_types_init(struct field_types *types, Dwarf *dwarf);
void field_types_free(struct field_types *types);
/* The type of a variable or member. NULL for void, and for what cannot be read. */
const struct field_type *field_type_of(struct field_types *types, Dwarf_Die *entry);
/* What the pointer at an offset of a type points to, as by field_core. NULL if there is none. */
const struct field_type *field_pointee_at(struct field_types *types, const struct field_type *type,
                                          uint64_t offset);
/* The element of an array, and the struct inside a wrapper that holds nothing else. */
const struct field_type *field_core(const struct field_type *type);
/* Each unit of compilation has its own copy of a type. */
bool field_same_type(const struct field_type *a, const struct field_type *b);

#endif

/* Reads the attributes of DWARF's entries. */
#ifndef ANALYSIS_FIELDS_ENTRIES_H
#define ANALYSIS_FIELDS_ENTRIES_H

#include "analysis/blame/libdw.h"

#define FOR_EACH_CHILD(child, parent)                                      \
    for (int status = blame_dw.dwarf_child(parent, &(child)); status == 0; \
         status = blame_dw.dwarf_siblingof(&(child), &(child)))

/* These three also look in the entry that this one is an instance of. */

static inline const char *entry_name(Dwarf_Die *entry)
{
    Dwarf_Attribute attribute;
    return blame_dw.dwarf_formstring(blame_dw.dwarf_attr_integrate(entry, DW_AT_name, &attribute));
}

static inline uint64_t entry_number(Dwarf_Die *entry, unsigned name, uint64_t otherwise)
{
    Dwarf_Attribute attribute;
    Dwarf_Word value;
    return blame_dw.dwarf_formudata(blame_dw.dwarf_attr_integrate(entry, name, &attribute), &value)
               ? otherwise
               : value;
}

/* `target` may be `entry`. */
static inline bool entry_follow(Dwarf_Die *entry, unsigned name, Dwarf_Die *target)
{
    Dwarf_Attribute attribute;
    return blame_dw.dwarf_formref_die(blame_dw.dwarf_attr_integrate(entry, name, &attribute),
                                      target);
}

static inline bool entry_has(Dwarf_Die *entry, unsigned name)
{
    return blame_dw.dwarf_attr(entry, name, &(Dwarf_Attribute){0});
}

static inline bool is_record_tag(int tag)
{
    return tag == DW_TAG_structure_type || tag == DW_TAG_class_type || tag == DW_TAG_union_type;
}

#endif

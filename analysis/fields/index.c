#include "analysis/fields/index.h"

#include <stdlib.h>
#include <string.h>

#include "analysis/blame/symbols.h"
#include "analysis/fields/entries.h"
#include "base/array.h"

enum { MOST_ENTRIES = 100 << 20, MOST_DEPTH = 64, MOST_KEPT = 1 << 20 };

struct definition {
    uint64_t name_hash, bytes;
    bool is_ambiguous;
    Dwarf_Die entry;
};

static uint64_t hash_of(const char *name)
{
    return mrc_hash(name, strlen(name));
}

static void add_definition(struct field_index *index, Dwarf_Die *entry)
{
    const char *name = entry_name(entry);
    uint64_t bytes = entry_number(entry, DW_AT_byte_size, 0), hash = name ? hash_of(name) : 0;
    if (!name || !bytes || index->definitions.count == MOST_KEPT)
        return;
    struct definition *known = mrc_table_get(&index->definitions, &hash);
    if (known && !known->bytes)
        *known = (struct definition){hash, bytes, false, *entry};
    else if (known)
        known->is_ambiguous |= known->bytes != bytes;
}

/* 0 unless the variable lies whole at a fixed address. */
static uint64_t address_of(Dwarf_Die *variable)
{
    Dwarf_Attribute location, indexed;
    Dwarf_Op *operations;
    Dwarf_Addr address;
    size_t count;
    if (!blame_dw.dwarf_attr(variable, DW_AT_location, &location) ||
        location.form != DW_FORM_exprloc ||
        blame_dw.dwarf_getlocation(&location, &operations, &count) || count != 1)
        return 0;
    if (operations->atom == DW_OP_addr)
        return operations->number;
    return operations->atom == DW_OP_addrx &&
                   !blame_dw.dwarf_getlocation_attr(&location, operations, &indexed) &&
                   !blame_dw.dwarf_formaddr(&indexed, &address)
               ? address
               : 0;
}

static void add_global(struct field_index *index, Dwarf_Die *variable)
{
    uint64_t address = address_of(variable);
    if (address && index->global_count < MOST_KEPT &&
        mrc_reserve(&index->globals, &index->global_capacity, index->global_count,
                    sizeof *index->globals))
        index->globals[index->global_count++] = (struct field_global){address, *variable};
}

static void add_function(struct field_index *index, Dwarf_Die *entry)
{
    if ((entry_has(entry, DW_AT_low_pc) || entry_has(entry, DW_AT_ranges)) &&
        index->function_count < MOST_KEPT &&
        mrc_reserve(&index->functions, &index->function_capacity, index->function_count,
                    sizeof *index->functions))
        index->functions[index->function_count++] = (struct field_function){.entry = *entry};
}

static void search(struct field_index *index, Dwarf_Die *parent, int depth)
{
    Dwarf_Die child;
    FOR_EACH_CHILD (child, parent) {
        int tag = blame_dw.dwarf_tag(&child);
        if (++index->entries_seen > MOST_ENTRIES)
            return;
        if (tag == DW_TAG_variable)
            add_global(index, &child);
        else if (tag == DW_TAG_subprogram)
            add_function(index, &child);
        else if (is_record_tag(tag))
            add_definition(index, &child);
        if (depth < MOST_DEPTH && (tag == DW_TAG_namespace || tag == DW_TAG_subprogram ||
                                   tag == DW_TAG_lexical_block || is_record_tag(tag)))
            search(index, &child, depth + 1);
    }
}

static int by_address(const void *a, const void *b)
{
    const struct field_global *first = a, *second = b;
    return (first->address > second->address) - (first->address < second->address);
}

void field_index_make(struct field_index *index)
{
    if (index->is_made)
        return;
    index->is_made = true;
    index->definitions =
        (struct mrc_table){.key_bytes = sizeof(uint64_t), .entry_bytes = sizeof(struct definition)};
    Dwarf_Die entry;
    /* With no room for a split unit's entry, libdw does not go looking for its file. */
    for (Dwarf_CU *unit = NULL;
         !blame_dw.dwarf_get_units(index->dwarf, unit, &unit, NULL, NULL, &entry, NULL);)
        if (entry.addr)
            search(index, &entry, 0);
    if (index->global_count)
        qsort(index->globals, index->global_count, sizeof *index->globals, by_address);
}

void field_index_free(struct field_index *index)
{
    free(index->globals);
    free(index->functions);
    mrc_table_free(&index->definitions);
}

struct field_global *field_global_before(struct field_index *index, uint64_t address)
{
    field_index_make(index);
    size_t low = 0;
    for (size_t high = index->global_count; low < high;) {
        size_t middle = (low + high) / 2;
        if (index->globals[middle].address <= address)
            low = middle + 1;
        else
            high = middle;
    }
    return low ? &index->globals[low - 1] : NULL;
}

bool field_find_definition(struct field_index *index, const char *name, Dwarf_Die *definition)
{
    field_index_make(index);
    uint64_t hash = hash_of(name);
    uint32_t number = mrc_table_find(&index->definitions, &hash);
    const struct definition *known = index->definitions.entries;
    if (!number || known[number - 1].is_ambiguous)
        return false;
    *definition = known[number - 1].entry;
    return true;
}

static uint64_t hash_of_function(Dwarf_Die *entry)
{
    Dwarf_Attribute attribute;
    char name[BLAME_NAME_BYTES];
    const char *symbol = blame_dw.dwarf_formstring(
        blame_dw.dwarf_attr_integrate(entry, DW_AT_linkage_name, &attribute));
    blame_demangle(symbol ?: entry_name(entry) ?: "", name);
    return hash_of(name);
}

Dwarf_Die *field_next_function(struct field_index *index, const char *name, size_t *next)
{
    field_index_make(index);
    for (uint64_t hash = hash_of(name); *next < index->function_count;) {
        struct field_function *function = &index->functions[(*next)++];
        if (!function->name_hash)
            function->name_hash = hash_of_function(&function->entry);
        if (function->name_hash == hash)
            return &function->entry;
    }
    return NULL;
}

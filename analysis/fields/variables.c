#include "analysis/fields/variables.h"

#include <stdlib.h>

#include "analysis/fields/entries.h"
#include "analysis/fields/step.h"
#include "base/array.h"

enum { MOST_CLUES = 1 << 18, MOST_DEPTH = 128, NO_REGISTER = 254 };

struct reading {
    struct field_types *types;
    struct field_clues clues;
    uint8_t frame_base;
};

static uint8_t register_of(const Dwarf_Op *operation, unsigned first_atom)
{
    unsigned reg = operation->atom - first_atom;
    return reg < STEP_TEMPORARY ? (uint8_t)reg : NO_REGISTER;
}

static void add(struct reading *reading, struct field_clue clue)
{
    struct field_clues *clues = &reading->clues;
    if (clue.type && clue.reg != NO_REGISTER && clue.start < clue.end &&
        clues->count < MOST_CLUES &&
        mrc_reserve(&clues->items, &clues->capacity, clues->count, sizeof *clues->items))
        clues->items[clues->count++] = clue;
}

/* `clue` has the variable's type, and the bytes of it that the operations locate. */
static void read_piece(struct reading *reading, struct field_clue clue, const Dwarf_Op *operations,
                       size_t count)
{
    bool is_value = count == 2 && operations[1].atom == DW_OP_stack_value;
    bool is_register = count == 1 && register_of(operations, DW_OP_reg0) != NO_REGISTER;
    if (count != 1 && !is_value)
        return;
    clue.reg = operations->atom == DW_OP_fbreg
                   ? reading->frame_base
                   : register_of(operations, is_register ? DW_OP_reg0 : DW_OP_breg0);
    uint64_t distance = is_register ? 0 : operations->number;
    if (is_register || is_value) {
        clue.type = field_pointee_at(reading->types, clue.type, clue.from);
        clue.from = clue.to = 0;
    }
    clue.offset = (int64_t)(clue.from - distance);
    add(reading, clue);
}

static void read_expression(struct reading *reading, struct field_clue clue,
                            const Dwarf_Op *operations, size_t count)
{
    size_t first = 0;
    for (size_t at = 0; at < count; at++) {
        if (operations[at].atom == DW_OP_bit_piece)
            return;
        if (operations[at].atom != DW_OP_piece)
            continue;
        clue.to = clue.from + operations[at].number;
        read_piece(reading, clue, operations + first, at - first);
        clue.from = clue.to;
        first = at + 1;
    }
    clue.to = clue.type->bytes;
    if (!first)
        read_piece(reading, clue, operations, count);
}

static void read_variable(struct reading *reading, Dwarf_Die *variable, Dwarf_Die *scope)
{
    Dwarf_Attribute location;
    Dwarf_Addr base, scope_base;
    Dwarf_Op *operations;
    size_t count;
    struct field_clue clue = {0};
    if (!blame_dw.dwarf_attr(variable, DW_AT_location, &location) ||
        !(clue.type = field_type_of(reading->types, variable)) || clue.type->kind == FIELD_SCALAR)
        return;
    for (ptrdiff_t at = 0;
         (at = blame_dw.dwarf_getlocations(&location, at, &base, &clue.start, &clue.end,
                                           &operations, &count)) > 0;) {
        if (clue.end != (Dwarf_Addr)-1) {
            read_expression(reading, clue, operations, count);
            continue;
        }
        /* A lone location holds wherever the variable is in scope. */
        for (ptrdiff_t range = 0; (range = blame_dw.dwarf_ranges(scope, range, &scope_base,
                                                                 &clue.start, &clue.end)) > 0;)
            read_expression(reading, clue, operations, count);
    }
}

static void read_scope(struct reading *reading, Dwarf_Die *scope, int depth)
{
    Dwarf_Die child;
    FOR_EACH_CHILD (child, scope) {
        int tag = blame_dw.dwarf_tag(&child);
        if (tag == DW_TAG_variable || tag == DW_TAG_formal_parameter)
            read_variable(reading, &child, scope);
        else if ((tag == DW_TAG_lexical_block || tag == DW_TAG_inlined_subroutine) &&
                 depth < MOST_DEPTH)
            read_scope(reading, &child, depth + 1);
    }
}

static uint8_t frame_base_of(Dwarf_Die *function)
{
    Dwarf_Attribute attribute;
    Dwarf_Op *operations;
    size_t count;
    if (!blame_dw.dwarf_attr(function, DW_AT_frame_base, &attribute) ||
        blame_dw.dwarf_getlocation(&attribute, &operations, &count) || count != 1)
        return NO_REGISTER;
    return operations->atom == DW_OP_call_frame_cfa ? FIELD_FRAME_ADDRESS
                                                    : register_of(operations, DW_OP_reg0);
}

static int by_start(const void *a, const void *b)
{
    const struct field_clue *first = a, *second = b;
    return (first->start > second->start) - (first->start < second->start);
}

struct field_clues field_read_clues(struct field_types *types, Dwarf_Die *function)
{
    struct reading reading = {.types = types, .frame_base = frame_base_of(function)};
    read_scope(&reading, function, 0);
    if (reading.clues.count)
        qsort(reading.clues.items, reading.clues.count, sizeof *reading.clues.items, by_start);
    return reading.clues;
}

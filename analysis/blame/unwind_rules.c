#include "analysis/blame/unwind_rules.h"

#include <stdlib.h>

#include "analysis/blame/libdw.h"

/* Stacks come from this machine's agent, so these are DWARF's numbers for its processor. */
#ifdef __aarch64__
enum { MACHINE = EM_AARCH64, DWARF_BP = 29, DWARF_SP = 31, DWARF_RETURN_ADDRESS = 30 };
#else
enum { MACHINE = EM_X86_64, DWARF_BP = 6, DWARF_SP = 7, DWARF_RETURN_ADDRESS = 16 };
#endif

struct blame_call_frames {
    const struct blame_elf *file;
    Elf *elf;
    Dwarf_CFI *tables;
};

struct blame_call_frames *blame_call_frames_new(const struct blame_elf *elf)
{
    bool has_tables = elf->call_frames.bytes || mrc_elf_segment(&elf->file, PT_GNU_EH_FRAME);
    Elf *opened = has_tables && elf->file.header.e_machine == MACHINE ? blame_dw_open(elf) : NULL;
    if (!opened)
        return NULL;
    struct blame_call_frames *frames = malloc(sizeof *frames);
    if (frames)
        *frames = (struct blame_call_frames){elf, opened, blame_dw.dwarf_getcfi_elf(opened)};
    else
        blame_dw.elf_end(opened);
    return frames;
}

void blame_call_frames_free(struct blame_call_frames *frames)
{
    if (!frames)
        return;
    blame_dw.dwarf_cfi_end(frames->tables);
    blame_dw.elf_end(frames->elf);
    free(frames);
}

size_t blame_call_frames_bytes(const struct blame_call_frames *frames)
{
    return frames && !blame_dw_maps(frames->file) ? frames->file->call_frames.bytes : 0;
}

static struct blame_recipe register_plus(uint64_t number, uint64_t offset)
{
    return (struct blame_recipe){(int32_t)offset,
                                 number == DWARF_SP   ? BLAME_FROM_SP
                                 : number == DWARF_BP ? BLAME_FROM_BP
                                                      : BLAME_UNKNOWN,
                                 false};
}

/* `is_location`: the expression gives the address of the value, unless it says otherwise. */
static struct blame_recipe recipe_of(const Dwarf_Op *ops, size_t count, bool is_location)
{
    struct blame_recipe recipe = {0};
    for (const Dwarf_Op *op = ops; op < ops + count; op++) {
        if (op->atom == DW_OP_call_frame_cfa)
            recipe = (struct blame_recipe){.base = BLAME_FROM_CALLERS_SP};
        else if (op->atom == DW_OP_bregx)
            recipe = register_plus(op->number, op->number2);
        else if (op->atom >= DW_OP_breg0 && op->atom <= DW_OP_breg31)
            recipe = register_plus(op->atom - DW_OP_breg0, op->number);
        else if (op->atom == DW_OP_plus_uconst && !recipe.loaded)
            recipe.offset = (int32_t)((uint64_t)recipe.offset + op->number);
        else if (op->atom == DW_OP_deref && !recipe.loaded)
            recipe.loaded = true;
        else if (op->atom == DW_OP_stack_value)
            is_location = false;
        else
            return (struct blame_recipe){0};
    }
    if (is_location && recipe.loaded)
        return (struct blame_recipe){0};
    recipe.loaded |= is_location;
    return recipe;
}

static struct blame_recipe saved_register(Dwarf_Frame *frame, int number,
                                          struct blame_recipe unsaved)
{
    Dwarf_Op room[3], *ops;
    size_t count;
    if (blame_dw.dwarf_frame_register(frame, number, room, &ops, &count) != 0)
        return (struct blame_recipe){0};
    if (count)
        return recipe_of(ops, count, true);
    /* An empty list, unlike a null one, marks the return address of the outermost frame. */
    if (ops && number == DWARF_RETURN_ADDRESS)
        return (struct blame_recipe){0};
    return unsaved;
}

bool blame_learn_rule(struct blame_call_frames *frames, uint64_t address, struct blame_rule *rule)
{
    *rule = (struct blame_rule){0};
    Dwarf_Frame *frame;
    /* Reading the mapping of a file that has been truncated would kill us. */
    if (!frames || !blame_elf_is_unchanged(frames->file) ||
        blame_dw.dwarf_cfi_addrframe(frames->tables, address, &frame) != 0)
        return false;
    const struct blame_recipe in_link_register = {.base = BLAME_FROM_LINK};
    Dwarf_Op *ops;
    size_t count;
    if (blame_dw.dwarf_frame_cfa(frame, &ops, &count) == 0)
        *rule =
            (struct blame_rule){.pc = saved_register(frame, DWARF_RETURN_ADDRESS, in_link_register),
                                .sp = recipe_of(ops, count, false),
                                .bp = saved_register(frame, DWARF_BP, register_plus(DWARF_BP, 0))};
    free(frame);
    return true;
}

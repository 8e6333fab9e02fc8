#include "analysis/blame/lines.h"

#include <stdlib.h>

#include "analysis/blame/lines_dwarf.h"
#include "base/array.h"
#include "base/table.h"

enum {
    MAX_SPANS = 1 << 20,
    LARGE_DWARF_BYTES = 2 << 20,
    MAX_NESTING = 128,
    PARSED_BYTES_PER_FUNCTION = 4096, /* mostly its share of the line table */
};

/* Addresses that belong to a unit or a function. */
struct span {
    uint64_t start, end;
    Dwarf_Off entry;
};

struct spans {
    size_t count, capacity;
    struct span *items;
};

struct parsed_unit {
    Dwarf_Off entry;
    size_t first_span, end_span;
};

struct debug_file {
    Elf *elf;
    Dwarf *dwarf;
};

struct blame_lines {
    struct debug_file main, alternate;
    size_t opening_bytes;
    bool large, units_listed;
    struct spans units;     /* for those that .debug_aranges leaves out, as Clang does */
    struct spans functions; /* of the parsed units, each unit's together */
    struct mrc_table parsed;
};

size_t blame_lines_opening_bytes(const struct blame_elf *elf)
{
    return blame_dw_maps(elf) ? elf->compressed_dwarf_bytes : elf->dwarf_bytes;
}

double blame_lines_opening_s(const struct blame_elf *elf)
{
    const double fill_s_per_byte = 3e-9, inflate_s_per_byte = 7e-9;
    return fill_s_per_byte * (double)blame_lines_opening_bytes(elf) +
           inflate_s_per_byte * (double)elf->compressed_dwarf_bytes;
}

static bool open_file(struct debug_file *file, const struct blame_elf *elf)
{
    file->elf = blame_dw_open(elf);
    file->dwarf = file->elf ? blame_dw.dwarf_begin_elf(file->elf, DWARF_C_READ, NULL) : NULL;
    return file->dwarf;
}

static void close_file(struct debug_file *file)
{
    if (!file->elf)
        return;
    blame_dw.dwarf_end(file->dwarf);
    blame_dw.elf_end(file->elf);
}

struct blame_lines *blame_lines_new(const struct blame_elf *elf, const struct blame_elf *alternate)
{
    /* libdw would go looking for a linked file that it was not given. */
    if (alternate ? alternate->alternate_link.bytes : elf->alternate_link.bytes)
        return NULL;
    struct blame_lines *lines = calloc(1, sizeof *lines);
    if (!lines)
        return NULL;
    if (!open_file(&lines->main, elf) || (alternate && !open_file(&lines->alternate, alternate))) {
        blame_lines_free(lines);
        return NULL;
    }
    lines->parsed = (struct mrc_table){.key_bytes = sizeof(Dwarf_Off),
                                       .entry_bytes = sizeof(struct parsed_unit)};
    lines->large = elf->dwarf_bytes > LARGE_DWARF_BYTES;
    lines->opening_bytes = blame_lines_opening_bytes(elf);
    if (alternate) {
        blame_dw.dwarf_setalt(lines->main.dwarf, lines->alternate.dwarf);
        lines->opening_bytes += blame_lines_opening_bytes(alternate);
    }
    return lines;
}

void blame_lines_free(struct blame_lines *lines)
{
    if (!lines)
        return;
    close_file(&lines->main);
    close_file(&lines->alternate);
    free(lines->units.items);
    free(lines->functions.items);
    mrc_table_free(&lines->parsed);
    free(lines);
}

size_t blame_lines_bytes(const struct blame_lines *lines)
{
    return lines ? lines->opening_bytes + lines->functions.count * PARSED_BYTES_PER_FUNCTION : 0;
}

static int add_spans(Dwarf_Die *entry, void *opaque)
{
    struct spans *spans = opaque;
    Dwarf_Addr base, start, end;
    for (ptrdiff_t at = 0; (at = blame_dw.dwarf_ranges(entry, at, &base, &start, &end)) > 0;) {
        if (spans->count == MAX_SPANS ||
            !mrc_reserve(&spans->items, &spans->capacity, spans->count, sizeof *spans->items))
            return DWARF_CB_ABORT;
        if (start) /* code that the linker dropped is left at 0 */
            spans->items[spans->count++] =
                (struct span){start, end, blame_dw.dwarf_dieoffset(entry)};
    }
    return DWARF_CB_OK;
}

static bool find_entry(const struct blame_lines *lines, const struct spans *spans, size_t from,
                       size_t to, uint64_t address, Dwarf_Die *entry)
{
    for (size_t i = from; i < to; i++)
        if (spans->items[i].start <= address && address < spans->items[i].end)
            return blame_dw.dwarf_offdie(lines->main.dwarf, spans->items[i].entry, entry);
    return false;
}

static void list_units(struct blame_lines *lines)
{
    Dwarf *dwarf = lines->main.dwarf;
    size_t header_bytes;
    Dwarf_Off at = 0, next;
    for (; blame_dw.dwarf_nextcu(dwarf, at, &next, &header_bytes, NULL, NULL, NULL) == 0;
         at = next) {
        Dwarf_Die unit;
        if (next <= at || !blame_dw.dwarf_offdie(dwarf, at + header_bytes, &unit) ||
            add_spans(&unit, &lines->units) != DWARF_CB_OK)
            break;
    }
    lines->units_listed = true;
}

static bool find_unit(struct blame_lines *lines, uint64_t address, Dwarf_Die *unit)
{
    if (!lines->units_listed && blame_dw.dwarf_addrdie(lines->main.dwarf, address, unit) &&
        blame_dw.dwarf_haspc(unit, address) > 0)
        return true;
    if (!lines->units_listed)
        list_units(lines);
    return find_entry(lines, &lines->units, 0, lines->units.count, address, unit);
}

bool blame_lines_cover(struct blame_lines *lines, uint64_t address)
{
    Dwarf_Die unit;
    return find_unit(lines, address, &unit);
}

bool blame_lines_would_be_slow(struct blame_lines *lines, uint64_t address)
{
    Dwarf_Die unit;
    if (!lines->large || !find_unit(lines, address, &unit))
        return false;
    Dwarf_Off key = blame_dw.dwarf_dieoffset(&unit);
    return !mrc_table_find(&lines->parsed, &key);
}

/* dwarf_getscopes would walk the whole unit again for every address. */
static bool find_function(struct blame_lines *lines, Dwarf_Die *unit, uint64_t address,
                          Dwarf_Die *function)
{
    size_t known = lines->parsed.count;
    Dwarf_Off key = blame_dw.dwarf_dieoffset(unit);
    struct parsed_unit *parsed = mrc_table_get(&lines->parsed, &key);
    if (!parsed)
        return false;
    if (lines->parsed.count > known) {
        parsed->first_span = lines->functions.count;
        blame_dw.dwarf_getfuncs(unit, add_spans, &lines->functions, 0);
        parsed->end_span = lines->functions.count;
    }
    return find_entry(lines, &lines->functions, parsed->first_span, parsed->end_span, address,
                      function);
}

Dwarf *blame_lines_dwarf(struct blame_lines *lines)
{
    return lines->main.dwarf;
}

bool blame_lines_function(struct blame_lines *lines, uint64_t address, Dwarf_Die *function)
{
    Dwarf_Die unit;
    return find_unit(lines, address, &unit) && find_function(lines, &unit, address, function);
}

static const char *text_of(Dwarf_Die *entry, unsigned name)
{
    Dwarf_Attribute attribute;
    return blame_dw.dwarf_formstring(blame_dw.dwarf_attr_integrate(entry, name, &attribute));
}

static Dwarf_Word number_of(Dwarf_Die *entry, unsigned name, Dwarf_Word otherwise)
{
    Dwarf_Attribute attribute;
    Dwarf_Word value;
    return blame_dw.dwarf_formudata(blame_dw.dwarf_attr_integrate(entry, name, &attribute),
                                    &value) == 0
               ? value
               : otherwise;
}

static const char *function_name(Dwarf_Die *entry)
{
    const char *name = text_of(entry, DW_AT_linkage_name);
    if (!name)
        name = text_of(entry, DW_AT_MIPS_linkage_name);
    return name ? name : text_of(entry, DW_AT_name);
}

static void set_position(struct blame_source *source, Dwarf_Die *unit, const char *file,
                         uint64_t line)
{
    source->directory = file && file[0] != '/' ? text_of(unit, DW_AT_comp_dir) : NULL;
    source->file = file;
    source->line = file ? (uint32_t)line : 0;
}

static void set_call_position(struct blame_source *source, Dwarf_Die *unit, Dwarf_Die *call)
{
    Dwarf_Files *files;
    size_t count;
    Dwarf_Word index = number_of(call, DW_AT_call_file, UINT64_MAX);
    if (blame_dw.dwarf_getsrcfiles(unit, &files, &count) == 0 && index < count)
        set_position(source, unit, blame_dw.dwarf_filesrc(files, index, NULL, NULL),
                     number_of(call, DW_AT_call_line, 0));
}

/* Replaces a scope with the block or inlined call in it that holds the address. */
static bool descend(Dwarf_Die *scope, uint64_t address)
{
    for (int status = blame_dw.dwarf_child(scope, scope); status == 0;
         status = blame_dw.dwarf_siblingof(scope, scope)) {
        int tag = blame_dw.dwarf_tag(scope);
        if ((tag == DW_TAG_inlined_subroutine || tag == DW_TAG_lexical_block) &&
            blame_dw.dwarf_haspc(scope, address) > 0)
            return true;
    }
    return false;
}

size_t blame_lines_at(struct blame_lines *lines, uint64_t address,
                      struct blame_source sources[BLAME_MAX_INLINING])
{
    Dwarf_Die unit, scope;
    if (!find_unit(lines, address, &unit))
        return 0;
    struct blame_source *source = sources;
    *source = (struct blame_source){0};
    if (find_function(lines, &unit, address, &scope)) {
        source->function = function_name(&scope);
        for (int depth = 0; depth < MAX_NESTING && descend(&scope, address); depth++) {
            if (blame_dw.dwarf_tag(&scope) != DW_TAG_inlined_subroutine)
                continue;
            set_call_position(source, &unit, &scope);
            source += source < sources + BLAME_MAX_INLINING - 1; /* else the innermost wins */
            *source = (struct blame_source){.function = function_name(&scope)};
        }
    }
    Dwarf_Line *line = blame_dw.dwarf_getsrc_die(&unit, address);
    int number;
    if (line && blame_dw.dwarf_lineno(line, &number) == 0)
        set_position(source, &unit, blame_dw.dwarf_linesrc(line, NULL, NULL), (uint32_t)number);
    return (size_t)(source - sources) + 1;
}

#include "analysis/fields/programs.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "analysis/blame/build_ids.h"
#include "analysis/blame/lines_dwarf.h"
#include "base/array.h"

/* Modules are loaded at whole pages, so these bits of an address are those that it was linked at.
 */
enum { PAGE_MASK = 4095, MOST_PROGRAMS = 64 };

struct typed_function {
    const void *entry;
    size_t first, end; /* of its accesses */
};

struct field_program {
    const char *path;
    uint32_t module;
    enum mrc_untyped fault; /* if it has no lines */
    struct blame_lines *lines;
    struct field_types types;
    struct mrc_table functions;
    struct mrc_table accesses;
};

static void open_program(struct field_programs *programs, struct field_program *program)
{
    program->fault = *program->path == '/' ? MRC_UNTYPED_OTHER_FILE : MRC_UNTYPED_NO_DEBUG_INFO;
    program->module = blame_reopen_module(&programs->modules, programs->profile, program->path);
    if (!program->module)
        return;
    program->fault = MRC_UNTYPED_NO_DEBUG_INFO;
    program->lines = blame_module_load_lines(&programs->modules, program->module, INFINITY);
    if (program->lines)
        field_types_init(&program->types, blame_lines_dwarf(program->lines));
}

static struct field_program *program_at(struct field_programs *programs, const char *path)
{
    for (size_t at = 0; at < programs->count; at++)
        if (!strcmp(programs->programs[at]->path, path))
            return programs->programs[at];
    struct field_program *program;
    if (programs->count == MOST_PROGRAMS ||
        !mrc_reserve(&programs->programs, &programs->capacity, programs->count, sizeof(void *)) ||
        !(program = malloc(sizeof *program)))
        return NULL;
    *program = (struct field_program){
        .path = path,
        .functions = {.key_bytes = sizeof(void *), .entry_bytes = sizeof(struct typed_function)},
        .accesses = {.key_bytes = sizeof(uint64_t), .entry_bytes = sizeof(struct field_access)}};
    open_program(programs, program);
    return programs->programs[programs->count++] = program;
}

void field_programs_free(struct field_programs *programs)
{
    for (size_t at = 0; at < programs->count; at++) {
        struct field_program *program = programs->programs[at];
        field_types_free(&program->types);
        mrc_table_free(&program->functions);
        mrc_table_free(&program->accesses);
        free(program);
    }
    free(programs->programs);
    blame_modules_free(&programs->modules);
}

static const struct step_machine *machine_of(const struct mrc_elf *elf)
{
    return elf->header.e_machine == EM_X86_64    ? step_machine_x86_64()
           : elf->header.e_machine == EM_AARCH64 ? step_machine_aarch64()
                                                 : NULL;
}

/* NULL if its code cannot be decoded. */
static const struct typed_function *
type_function(struct field_programs *programs, struct field_program *program, Dwarf_Die *function)
{
    const struct mrc_elf *elf = &blame_module_elf(&programs->modules, program->module)->file;
    const struct step_machine *machine = machine_of(elf);
    size_t known = program->functions.count;
    struct typed_function *typed =
        machine ? mrc_table_get(&program->functions, &function->addr) : NULL;
    if (typed && program->functions.count > known) {
        typed->first = program->accesses.count;
        field_type_function(&program->accesses, &program->types, function, elf, machine);
        typed->end = program->accesses.count;
    }
    return typed;
}

struct field_access field_access_at(struct field_programs *programs, const char *module,
                                    uint64_t code, enum mrc_untyped *cause)
{
    struct field_program *program = program_at(programs, module);
    Dwarf_Die function;
    *cause = program ? program->fault : MRC_UNTYPED_NO_DEBUG_INFO;
    if (!program || !program->lines || !blame_lines_function(program->lines, code, &function))
        return (struct field_access){0};
    *cause = type_function(programs, program, &function) ? MRC_UNTYPED_NO_VARIABLE
                                                         : MRC_UNTYPED_NO_DECODER;
    uint32_t number = mrc_table_find(&program->accesses, &code);
    return number ? ((struct field_access *)program->accesses.entries)[number - 1]
                  : (struct field_access){0};
}

static bool is_of_line(struct field_program *program, uint64_t code, const struct mrc_frame *line)
{
    struct blame_source sources[BLAME_MAX_INLINING];
    size_t count = blame_lines_at(program->lines, code, sources);
    return count && sources[count - 1].line == line->line &&
           !strcmp(basename(sources[count - 1].file), basename(line->file));
}

size_t field_accesses_of_line(struct field_programs *programs, const char *function,
                              const struct mrc_frame *line, struct field_access *accesses,
                              size_t most)
{
    struct field_program *program = program_at(programs, line->module);
    size_t count = 0, next = 0;
    for (Dwarf_Die *entry; program && program->lines &&
                           (entry = field_next_function(&program->types.index, function, &next));) {
        const struct typed_function *typed = type_function(programs, program, entry);
        for (size_t at = typed ? typed->first : 0; typed && at < typed->end; at++) {
            const struct field_access *access =
                (struct field_access *)program->accesses.entries + at;
            if (access->is_fixed || !is_of_line(program, access->code, line))
                continue;
            if (count == most)
                return 0;
            accesses[count++] = *access;
        }
    }
    return count;
}

enum mrc_untyped field_module_fault(struct field_programs *programs, const char *module)
{
    const struct field_program *program = program_at(programs, module);
    return program && !program->lines ? program->fault : MRC_UNTYPED_NOT_SEEN;
}

/* Two statics may have one name, and then neither is taken. */
const struct field_type *field_type_of_global(struct field_programs *programs, const char *module,
                                              const char *name, uint64_t address)
{
    struct field_program *program = program_at(programs, module);
    if (!program || !program->lines)
        return NULL;
    struct field_index *index = &program->types.index;
    struct field_global *found = NULL;
    field_index_make(index);
    for (size_t at = 0; at < index->global_count; at++) {
        struct field_global *global = &index->globals[at];
        char symbol[BLAME_NAME_BYTES];
        if ((global->address ^ address) & PAGE_MASK ||
            !blame_symbol_name_at(&programs->modules,
                                  blame_place_in(program->module, global->address), symbol) ||
            strcmp(symbol, name))
            continue;
        if (found && found->address != global->address)
            return NULL;
        found = global;
    }
    return found ? field_core(field_type_of(&program->types, &found->entry)) : NULL;
}

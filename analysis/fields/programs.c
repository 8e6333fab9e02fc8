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

struct field_program {
    const char *path;
    uint32_t module;
    enum mrc_untyped fault; /* if it has no lines */
    struct blame_lines *lines;
    struct field_types types;
    struct mrc_table functions; /* the entries of those that have been typed */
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
        .functions = {.key_bytes = sizeof(void *), .entry_bytes = sizeof(void *)},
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

struct field_access field_access_at(struct field_programs *programs, const char *module,
                                    uint64_t code, enum mrc_untyped *cause)
{
    struct field_program *program = program_at(programs, module);
    Dwarf_Die function;
    *cause = program ? program->fault : MRC_UNTYPED_NO_DEBUG_INFO;
    if (!program || !program->lines || !blame_lines_function(program->lines, code, &function))
        return (struct field_access){0};
    const struct mrc_elf *elf = &blame_module_elf(&programs->modules, program->module)->file;
    const struct step_machine *machine = machine_of(elf);
    *cause = machine ? MRC_UNTYPED_NO_VARIABLE : MRC_UNTYPED_NO_DECODER;
    if (machine && !mrc_table_find(&program->functions, &function.addr) &&
        mrc_table_get(&program->functions, &function.addr))
        field_type_function(&program->accesses, &program->types, &function, elf, machine);
    uint32_t number = mrc_table_find(&program->accesses, &code);
    return number ? ((struct field_access *)program->accesses.entries)[number - 1]
                  : (struct field_access){0};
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

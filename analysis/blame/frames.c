/* Turns places into the profile's frames. */
#include <inttypes.h>
#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "analysis/blame/build_ids.h"
#include "analysis/blame/state.h"

/* DWARF that opens this quickly is opened however short the run. */
#define QUICK_OPENING_S 0.003
/* A module with this share of the misses is mentioned if it has to go without lines. */
#define NOTABLE_SHARE 0.25

enum { MAX_DESCRIPTION_BYTES = 8 << 20, MAX_REMEMBERED = 1 << 18 };

struct known_description {
    blame_place place;
    struct blame_description *description;
};

/* Nobody expects lines of the system's libraries. */
static bool is_installed(const struct blame_modules *modules, uint32_t module)
{
    const char *path = blame_module_path(modules, module);
    return strncmp(path, "/usr/lib", 8) == 0 || strncmp(path, "/lib", 4) == 0;
}

static void note_skipped_lines(struct mrc_collector *collector, uint32_t module)
{
    if (!is_installed(&collector->modules, module) &&
        !blame_module_go_table(&collector->modules, module))
        mrc_profile_set(collector->profile, "note.skipped_lines",
                        "Some source lines of %s were left out, because reading its debug "
                        "information would have added too much time. Record for longer, or raise "
                        "--overhead.",
                        blame_module_name(&collector->modules, module));
}

static double time_for_opening_s(struct mrc_collector *collector, uint32_t module, double share)
{
    double left_s = blame_budget_left_s(&collector->names.budget);
    if (left_s <= 0 || isinf(left_s))
        return fmax(left_s, 0);
    return fmax(share * left_s, is_installed(&collector->modules, module) ? 0 : QUICK_OPENING_S);
}

struct blame_lines *blame_consider_lines(struct mrc_collector *collector, uint32_t module,
                                         double share)
{
    double cost_s = blame_module_lines_cost_s(&collector->modules, module);
    if (cost_s < 0)
        return blame_module_open_lines(&collector->modules, module);
    double most_s = time_for_opening_s(collector, module, share);
    if (cost_s > most_s) {
        if (share >= NOTABLE_SHARE)
            note_skipped_lines(collector, module);
        return NULL;
    }
    double since_s = blame_cpu_s();
    struct blame_lines *lines = blame_module_load_lines(&collector->modules, module, most_s);
    blame_budget_charge(&collector->names.budget, since_s);
    collector->names.outdated |= lines != NULL;
    return lines;
}

static size_t find_sources(struct mrc_collector *collector, blame_place place,
                           struct blame_source sources[BLAME_MAX_INLINING])
{
    struct blame_names *names = &collector->names;
    uint32_t module = blame_module_number(place);
    struct blame_lines *lines =
        place & BLAME_WHOLE ? NULL : blame_consider_lines(collector, module, 0);
    if (!lines)
        return 0;
    if (!blame_lines_would_be_slow(lines, blame_address(place)))
        return blame_lines_at(lines, blame_address(place), sources);
    if (blame_budget_left_s(&names->budget) <= 0) {
        if (!names->skipped_a_unit)
            note_skipped_lines(collector, module);
        names->skipped_a_unit = true;
        return 0;
    }
    double since_s = blame_cpu_s();
    size_t count = blame_lines_at(lines, blame_address(place), sources);
    blame_budget_charge(&names->budget, since_s);
    return count;
}

/* Returns whether it has a real name. */
static bool name_function(struct mrc_collector *collector, blame_place function,
                          char name[BLAME_NAME_BYTES])
{
    struct blame_modules *modules = &collector->modules;
    uint32_t module = blame_module_number(function);
    uint64_t address = blame_address(function);
    const char *module_name = blame_module_name(modules, module);
    if (module == collector->generated.module) {
        snprintf(name, BLAME_NAME_BYTES, "%s",
                 blame_generated_name(collector, function) ?: module_name);
        return address;
    }
    if (!address) {
        snprintf(name, BLAME_NAME_BYTES, module_name[0] == '[' ? "%s" : "[rest of %s]",
                 module_name);
        return false;
    }
    blame_keep_identity(collector->profile, modules, module);
    if (blame_symbol_name_at(modules, function, name))
        return true;
    snprintf(name, BLAME_NAME_BYTES, "%s+0x%" PRIx64, module_name, address);
    struct mrc_build_id id = blame_module_build_id(modules, module);
    blame_keep_build_id(collector->profile, blame_module_path(modules, module), &id);
    return false;
}

/* The symbol comes before DWARF's name, so that a function is called the same with and without
 * lines. */
static bool name_outermost(struct mrc_collector *collector, blame_place place,
                           const struct blame_description *function, const char *from_dwarf,
                           char name[BLAME_NAME_BYTES])
{
    if (!function)
        return name_function(collector, blame_function_of(&collector->modules, place), name);
    if (!function->named && from_dwarf)
        blame_demangle(from_dwarf, name);
    else
        snprintf(name, BLAME_NAME_BYTES, "%s", function->frames->function);
    return function->named || from_dwarf;
}

static char *path_of(const struct blame_source *source)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s%s%s", source->directory ? source->directory : "",
             source->directory ? "/" : "", source->file ? source->file : "");
    return strdup(path);
}

static void free_description(struct blame_description *description)
{
    for (size_t i = 0; i < description->count; i++) {
        free(description->frames[i].function);
        free(description->frames[i].file);
    }
    free(description);
}

/* What is known without DWARF. `file` is room for the result. */
static struct blame_source plain_source(struct mrc_collector *collector, blame_place place,
                                        char file[PATH_MAX])
{
    uint32_t module = blame_module_number(place), line = 0;
    if (module == collector->generated.module && !blame_generated_name(collector, place))
        return (struct blame_source){.line = (uint32_t)blame_address(place)}; /* see generated.c */
    if (!(place & BLAME_WHOLE))
        line = blame_go_line(blame_module_go_table(&collector->modules, module),
                             blame_address(place), file);
    return (struct blame_source){.file = line ? file : NULL, .line = line};
}

static struct blame_description *new_description(struct mrc_collector *collector, blame_place place,
                                                 const struct blame_description *function)
{
    struct blame_source sources[BLAME_MAX_INLINING];
    size_t count = find_sources(collector, place, sources);
    char file[PATH_MAX];
    if (!count)
        sources[count++] = plain_source(collector, place, file);
    struct blame_description *description =
        calloc(1, sizeof *description + count * sizeof(struct mrc_frame));
    for (size_t i = 0; description && i < count; i++) {
        char name[BLAME_NAME_BYTES];
        if (i == 0)
            description->named =
                name_outermost(collector, place, function, sources->function, name);
        else
            blame_demangle(sources[i].function ? sources[i].function : "[inlined]", name);
        struct mrc_frame *frame = &description->frames[description->count++];
        *frame = (struct mrc_frame){
            .function = strdup(name),
            .file = path_of(&sources[i]),
            .module = (char *)blame_module_path(&collector->modules, blame_module_number(place)),
            .line = sources[i].line,
            .inlined = i > 0,
        };
        if (!frame->function || !frame->file) {
            free_description(description);
            return NULL;
        }
        collector->names.description_bytes += sizeof *frame + strlen(name) + strlen(frame->file);
    }
    return description;
}

const struct blame_description *blame_describe(struct mrc_collector *collector, blame_place place)
{
    struct blame_names *names = &collector->names;
    uint32_t number = mrc_table_find(&names->descriptions, &place);
    if (number)
        return ((struct known_description *)names->descriptions.entries)[number - 1].description;
    if (!blame_module_number(place) || names->description_bytes > (size_t)2 * MAX_DESCRIPTION_BYTES)
        return NULL;
    const struct blame_description *function =
        place & BLAME_WHOLE
            ? NULL
            : blame_describe(collector, blame_function_of(&collector->modules, place));
    struct known_description *known = mrc_table_get(&names->descriptions, &place);
    if (known)
        known->description = new_description(collector, place, function);
    return known ? known->description : NULL;
}

/* New frames with callers stop at half of the room, which leaves the rest for bare functions. */
static mrc_id frame_called_by(struct mrc_collector *collector, blame_place place, mrc_id caller)
{
    struct blame_known_id *known =
        mrc_table_get(&collector->names.frames, &(struct blame_pair){place, caller});
    if (!known || known->id || (caller && collector->profile->frame_count > MRC_MAX_ENTRIES / 2))
        return known ? known->id : 0;
    const struct blame_description *description = blame_describe(collector, place);
    for (size_t i = 0; description && i < description->count; i++) {
        struct mrc_frame frame = description->frames[i];
        frame.caller = i ? known->id : caller;
        known->id = mrc_profile_add_frame(collector->profile, &frame);
        if (!known->id)
            break;
    }
    return known->id;
}

/* The innermost frame of a path, or 0 if some call in it has none. */
static mrc_id name_path(struct mrc_collector *collector, uint64_t path)
{
    struct mrc_table *paths = &collector->names.paths;
    struct blame_pair key = {.number = path}, call = blame_path_at(&collector->unwinder, path);
    uint32_t number = mrc_table_find(paths, &key);
    if (number)
        return ((const struct blame_known_id *)paths->entries)[number - 1].id;
    mrc_id caller = call.number ? name_path(collector, call.number) : 0;
    mrc_id frame = caller || !call.number ? frame_called_by(collector, call.place, caller) : 0;
    struct blame_known_id *known = mrc_table_get(paths, &key);
    if (known)
        known->id = frame;
    return frame;
}

mrc_id blame_name_place(struct mrc_collector *collector, blame_place place, uint32_t path)
{
    if (!place)
        return 0;
    mrc_id caller = path ? name_path(collector, path) : 0;
    mrc_id frame = caller ? frame_called_by(collector, place, caller) : 0;
    return frame ? frame : frame_called_by(collector, place, 0);
}

void blame_names_init(struct blame_names *names)
{
    names->frames = names->paths = names->objects =
        BLAME_TABLE(struct blame_pair, struct blame_known_id);
    names->descriptions = BLAME_TABLE(blame_place, struct known_description);
}

void blame_names_forget(struct blame_names *names)
{
    const struct known_description *known = names->descriptions.entries;
    for (size_t i = 0; i < names->descriptions.count; i++)
        if (known[i].description)
            free_description(known[i].description);
    names->description_bytes = 0;
    names->outdated = names->skipped_a_unit = false;
    mrc_table_free(&names->descriptions);
    mrc_table_free(&names->frames);
    mrc_table_free(&names->paths);
    mrc_table_free(&names->objects);
}

void blame_names_trim(struct blame_names *names)
{
    bool can_improve =
        names->skipped_a_unit && blame_budget_left_s(&names->budget) > QUICK_OPENING_S;
    if (names->outdated || can_improve || names->description_bytes > MAX_DESCRIPTION_BYTES ||
        names->frames.count + names->paths.count + names->objects.count > MAX_REMEMBERED)
        blame_names_forget(names);
}

/* Turns places into the profile's frames. */
#include <inttypes.h>
#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "analysis/blame/state.h"

/* DWARF that opens this quickly is opened whatever the module's share. */
#define QUICK_OPENING_S 0.003
/* A module with this share of the misses is mentioned if it has to go without lines. */
#define NOTABLE_SHARE 0.25

enum { MAX_DESCRIPTION_BYTES = 8 << 20, MAX_REMEMBERED = 1 << 18 };

struct known_description {
    blame_place place;
    struct blame_description *description;
};

static void note_skipped_lines(struct mrc_collector *collector, uint32_t module)
{
    mrc_profile_set(collector->profile, "note.skipped_lines",
                    "Some source lines of %s were left out, because reading its debug information "
                    "would have added too much time. Record for longer, or raise --overhead.",
                    blame_module_name(&collector->modules, module));
}

bool blame_consider_lines(struct mrc_collector *collector, uint32_t module, double share)
{
    struct blame_names *names = &collector->names;
    struct blame_lines *lines = blame_module_open_lines(&collector->modules, module);
    if (lines || !blame_module_may_have_lines(&collector->modules, module))
        return lines;
    double left_s = blame_budget_left_s(&names->budget), since_s = blame_cpu_s();
    double most_s =
        left_s <= 0 ? 0 : fmax(QUICK_OPENING_S, isinf(left_s) ? left_s : share * left_s);
    bool too_slow;
    lines = blame_module_lines(&collector->modules, module, most_s, &too_slow);
    blame_budget_charge(&names->budget, since_s);
    if (too_slow && share >= NOTABLE_SHARE)
        note_skipped_lines(collector, module);
    names->outdated |= lines != NULL;
    return lines;
}

static size_t find_sources(struct mrc_collector *collector, blame_place place,
                           struct blame_source sources[BLAME_MAX_INLINING])
{
    struct blame_names *names = &collector->names;
    uint32_t module = blame_module_number(place);
    if (place & BLAME_WHOLE || !blame_consider_lines(collector, module, 0))
        return 0;
    struct blame_lines *lines = blame_module_open_lines(&collector->modules, module);
    double since_s = blame_cpu_s();
    size_t count = 0;
    if (blame_budget_left_s(&names->budget) > 0 ||
        !blame_lines_would_be_slow(lines, blame_address(place))) {
        count = blame_lines_at(lines, blame_address(place), sources);
    } else if (!names->skipped_a_unit) {
        names->skipped_a_unit = true;
        note_skipped_lines(collector, module);
    }
    blame_budget_charge(&names->budget, since_s);
    return count;
}

/* The symbol comes before DWARF's name, so that a function is called the same with and without
 * lines. Returns whether it has a real name. */
static bool name_function(struct blame_modules *modules, blame_place place, const char *from_dwarf,
                          char name[BLAME_NAME_BYTES])
{
    uint32_t module = blame_module_number(place);
    const char *module_name = blame_module_name(modules, module);
    if (!blame_address(place)) {
        snprintf(name, BLAME_NAME_BYTES, module_name[0] == '[' ? "%s" : "[rest of %s]",
                 module_name);
        return false;
    }
    if (blame_symbol_name(blame_module_symbols(modules, module), blame_address(place), name))
        return true;
    if (from_dwarf)
        blame_demangle(from_dwarf, name);
    else
        snprintf(name, BLAME_NAME_BYTES, "%s+0x%" PRIx64, module_name,
                 blame_address(blame_function_of(modules, place)));
    return from_dwarf;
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

static struct blame_description *new_description(struct mrc_collector *collector, blame_place place)
{
    struct blame_source sources[BLAME_MAX_INLINING];
    size_t count = find_sources(collector, place, sources);
    if (!count)
        sources[count++] = (struct blame_source){0};
    struct blame_description *description =
        calloc(1, sizeof *description + count * sizeof(struct mrc_frame));
    for (size_t i = 0; description && i < count; i++) {
        char name[BLAME_NAME_BYTES];
        if (i == 0)
            description->named = name_function(&collector->modules, place, sources->function, name);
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
    if (!blame_module_number(place))
        return NULL;
    struct known_description *known = mrc_table_get(&names->descriptions, &place);
    if (known && !known->description &&
        names->description_bytes < (size_t)2 * MAX_DESCRIPTION_BYTES)
        known->description = new_description(collector, place);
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

mrc_id blame_name_place(struct mrc_collector *collector, blame_place place, uint32_t path)
{
    if (!place)
        return 0;
    blame_place places[BLAME_MAX_DEPTH] = {place};
    size_t depth = 1;
    for (; path && depth < BLAME_MAX_DEPTH; path = blame_path_at(&collector->unwinder, path).number)
        places[depth++] = blame_path_at(&collector->unwinder, path).place;
    mrc_id frame = 0;
    while (depth--)
        if (!(frame = frame_called_by(collector, places[depth], frame)))
            return frame_called_by(collector, place, 0);
    return frame;
}

void blame_names_init(struct blame_names *names)
{
    names->frames = names->objects = BLAME_TABLE(struct blame_pair, struct blame_known_id);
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
    mrc_table_free(&names->objects);
}

void blame_names_trim(struct blame_names *names)
{
    bool can_improve =
        names->skipped_a_unit && blame_budget_left_s(&names->budget) > QUICK_OPENING_S;
    if (names->outdated || can_improve || names->description_bytes > MAX_DESCRIPTION_BYTES ||
        names->frames.count + names->objects.count > MAX_REMEMBERED)
        blame_names_forget(names);
}

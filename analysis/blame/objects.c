/* Finds the data object at an address, and names it. */
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>

#include "analysis/blame/rename.h"
#include "analysis/blame/state.h"

enum { NEAR_STACK_POINTER_BYTES = 32 * 1024, LARGE_LOGARITHM = 24 };
/* The upper half of the address at which Go asks for its heap. */
#ifdef __aarch64__
enum { GO_HEAP_PREFIX = 0x40 };
#else
enum { GO_HEAP_PREFIX = 0xc0 };
#endif

static bool holds_stack_pointer(const struct blame_image *image, uint64_t start, uint64_t end)
{
    for (size_t i = 0; i < BLAME_STACK_POINTERS; i++)
        if (image->stack_pointers[i] && image->stack_pointers[i] - start < end - start)
            return true;
    return false;
}

static bool is_stack(const struct blame_image *image, const struct blame_range *region,
                     uint64_t address)
{
    if (!region)
        return holds_stack_pointer(image, address - NEAR_STACK_POINTER_BYTES,
                                   address + NEAR_STACK_POINTER_BYTES);
    return region->region.kind == BLAME_REGION_STACK ||
           (region->region.kind == BLAME_REGION_GUARDED &&
            holds_stack_pointer(image, region->start, region->end));
}

static struct blame_datum global_at(struct blame_modules *modules, blame_place place,
                                    uint64_t address)
{
    uint32_t module = blame_module_number(place);
    uint64_t start = blame_symbol_start_at(modules, place);
    return (struct blame_datum){.kind = BLAME_DATUM_GLOBAL,
                                .which = blame_place_in(module, start),
                                .start = start ? address - (blame_address(place) - start) : 0};
}

/* Addresses differ from run to run, so it is their size that tells large mappings apart. */
static struct blame_datum anonymous(struct mrc_collector *collector,
                                    const struct blame_image *image,
                                    const struct blame_range *region)
{
    const struct blame_range *program = image->code.items;
    if (region->start >> 32 == GO_HEAP_PREFIX && image->code.count && program->region.module &&
        blame_module_go_table(&collector->modules, program->region.module))
        return (struct blame_datum){.kind = BLAME_DATUM_GO_HEAP};
    uint64_t logarithm = 63 - (uint64_t)__builtin_clzll(region->end - region->start);
    return (struct blame_datum){.kind = BLAME_DATUM_ANONYMOUS,
                                .which = logarithm < LARGE_LOGARITHM ? 0 : logarithm};
}

static struct blame_datum code_file_at(struct mrc_collector *collector, struct blame_image *image,
                                       uint64_t address)
{
    uint32_t module = blame_module_number(blame_code_place(collector, image, address));
    if (!module)
        return (struct blame_datum){.kind = BLAME_DATUM_UNKNOWN};
    bool is_file = *blame_module_path(&collector->modules, module) == '/';
    return (struct blame_datum){.kind = is_file ? BLAME_DATUM_FILE : BLAME_DATUM_OTHER,
                                .which = module};
}

struct blame_datum blame_datum_at(struct mrc_collector *collector, struct blame_image *image,
                                  const struct mrc_batch *batch, uint64_t address)
{
    if (collector->of_instructions)
        return code_file_at(collector, image, address);
    struct blame_block *block = blame_block_at(image, batch, address);
    if (block)
        return (struct blame_datum){.kind = BLAME_DATUM_SITE,
                                    .which = blame_site_of(collector, image, block),
                                    .start = blame_range_at(&image->blocks, address)->start};
    const struct blame_range *region = blame_range_at(&image->regions, address);
    if (is_stack(image, region, address))
        return (struct blame_datum){.kind = BLAME_DATUM_STACK};
    blame_place place = blame_data_place(collector, image, address);
    if (place)
        return global_at(&collector->modules, place, address);
    if (region && region->region.module)
        return (struct blame_datum){
            .kind = region->region.kind == BLAME_REGION_FILE ? BLAME_DATUM_FILE : BLAME_DATUM_OTHER,
            .which = region->region.module};
    block = blame_block_near(image, batch, address);
    if (block)
        return (struct blame_datum){.kind = BLAME_DATUM_SITE,
                                    .which = blame_site_of(collector, image, block),
                                    .by_neighbour = true};
    if (!region || region->region.kind == BLAME_REGION_FILE)
        return (struct blame_datum){.kind = BLAME_DATUM_UNKNOWN};
    if (region->region.kind == BLAME_REGION_BREAK)
        return (struct blame_datum){.kind = BLAME_DATUM_SITE};
    return anonymous(collector, image, region);
}

/* Whether a function only passes a request for memory on, so that its caller says more. */
static bool is_allocator(const struct mrc_frame *frame)
{
    static const char prefixes[][16] = {
        "operator new", "std::",  "__gnu_cxx::", "alloc::", "<alloc::",     "core::",
        "<core::",      "<std::", "__rust",      "__rdl_",  "<T as alloc::"};
    static const char parts[][12] = {"malloc",   "calloc", "realloc",
                                     "memalign", "strdup", "strndup"};
    for (size_t i = 0; i < sizeof prefixes / sizeof *prefixes; i++)
        if (strncmp(frame->function, prefixes[i], strlen(prefixes[i])) == 0)
            return true;
    for (size_t i = 0; i < sizeof parts / sizeof *parts; i++)
        if (strcasestr(frame->function, parts[i]))
            return true;
    return strstr(frame->module, "/libstdc++.so") || strstr(frame->module, "/libc++.so") ||
           (frame->inlined && strstr(frame->file, "/include/c++/")) ||
           strncmp(frame->file, "/rustc/", 7) == 0;
}

static bool is_start_up(const struct mrc_frame *frame)
{
    return strncmp(frame->function, "__libc_start", 12) == 0 ||
           strcmp(frame->function, "start_thread") == 0;
}

/* The innermost frames of a site that are the program's own. */
static size_t telling_frames(struct mrc_collector *collector, uint32_t path,
                             const struct mrc_frame *telling[BLAME_SITE_FRAMES])
{
    const struct mrc_frame *innermost = NULL;
    size_t count = 0;
    bool any_named = false;
    for (int depth = 0; path; path = blame_path_at(&collector->unwinder, path).number, depth++) {
        const struct blame_description *description =
            blame_describe(collector, blame_path_at(&collector->unwinder, path).place);
        for (size_t i = description ? description->count : 0; i--;) {
            const struct mrc_frame *frame = &description->frames[i];
            innermost = innermost ? innermost : frame;
            if (count && is_start_up(frame))
                return count;
            if (is_allocator(frame)) {
                /* In a stripped library, the nameless functions below an allocator are its own. */
                count = any_named || depth > BLAME_SITE_FRAMES ? count : 0;
            } else if (count < BLAME_SITE_FRAMES) {
                telling[count++] = frame;
                any_named |= description->named;
            }
            if (count && !strcmp(frame->function, "main")) /* its caller may have no name */
                return count;
        }
        if (count == BLAME_SITE_FRAMES && (any_named || depth >= BLAME_SITE_FRAMES))
            break;
    }
    if (!count && innermost)
        telling[count++] = innermost;
    return count;
}

static void name_site(struct mrc_collector *collector, uint32_t path, struct mrc_object *object,
                      size_t capacity)
{
    const struct mrc_frame *telling[BLAME_SITE_FRAMES];
    size_t count = telling_frames(collector, path, telling);
    blame_site_name(telling, count, object->name, capacity);
    while (count--) {
        struct mrc_frame frame = *telling[count];
        frame.inlined = false; /* the function that it was inlined into may be left out */
        frame.caller = object->allocated_at;
        object->allocated_at = mrc_profile_add_frame(collector->profile, &frame);
    }
}

static void name_global(struct blame_modules *modules, blame_place place, char *name,
                        size_t capacity)
{
    uint32_t module = blame_module_number(place);
    if (!blame_address(place) || !blame_symbol_name_at(modules, place, name))
        snprintf(name, capacity, "[data of %s]", blame_module_name(modules, module));
}

static void name_anonymous(uint64_t logarithm, char *name, size_t capacity)
{
    uint64_t least = (uint64_t)1 << (logarithm - (logarithm < 30 ? 20 : 30)) % 64;
    snprintf(name, capacity, logarithm ? "[anonymous, %" PRIu64 "-%" PRIu64 " %s]" : "[anonymous]",
             least, 2 * least, logarithm < 30 ? "MiB" : "GiB");
}

/* The kernel lists shared memory as files. Gives false for a real one. */
static bool name_shared_memory(const char *path, char *name, size_t capacity)
{
    if (strcmp(path, "/dev/zero") == 0)
        return snprintf(name, capacity, "[shared anonymous]");
    if (strncmp(path, "/SYSV", 5) == 0 && strspn(path + 5, "0123456789abcdef") == 8 && !path[13])
        return snprintf(name, capacity, "[System V shared memory, key 0x%s]", path + 5);
    if (strncmp(path, "/memfd:", 7) == 0)
        return snprintf(name, capacity, "[memfd %s]", path + 7);
    return strncmp(path, "/dev/shm/", 9) == 0 &&
           snprintf(name, capacity, "[shared memory %s]", path + 8);
}

mrc_id blame_name_datum(struct mrc_collector *collector, enum blame_datum_kind kind, uint64_t which)
{
    struct blame_known_id *known =
        mrc_table_get(&collector->names.objects, &(struct blame_pair){which, kind});
    if (!known || known->id || kind == BLAME_DATUM_UNKNOWN)
        return known ? known->id : 0;
    char name[PATH_MAX] = "[heap]";
    struct mrc_object object = {.kind = MRC_OBJECT_HEAP, .name = name};
    if (kind == BLAME_DATUM_SITE) {
        name_site(collector, (uint32_t)which, &object, sizeof name);
    } else if (kind == BLAME_DATUM_GLOBAL) {
        object.kind = MRC_OBJECT_GLOBAL;
        name_global(&collector->modules, which, name, sizeof name);
    } else if (kind == BLAME_DATUM_STACK) {
        object = (struct mrc_object){.kind = MRC_OBJECT_STACK, .name = "[stack]"};
    } else if (kind == BLAME_DATUM_GO_HEAP) {
        object.name = "[Go heap]";
    } else if (kind == BLAME_DATUM_ANONYMOUS) {
        object.kind = MRC_OBJECT_OTHER;
        name_anonymous(which, name, sizeof name);
    } else {
        const char *path = blame_module_path(&collector->modules, (uint32_t)which);
        bool is_shared = name_shared_memory(path, name, sizeof name);
        object.kind = kind == BLAME_DATUM_FILE && !is_shared ? MRC_OBJECT_FILE : MRC_OBJECT_OTHER;
        object.name = is_shared ? name : (char *)path;
    }
    known->id = mrc_profile_add_object(collector->profile, &object);
    return known->id;
}

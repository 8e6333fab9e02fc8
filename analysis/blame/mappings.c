/* An image's address space, and the places of its addresses. */
#include <limits.h>
#include <string.h>

#include "analysis/blame/state.h"
#include "base/random.h"

static bool starts_with(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

static enum blame_region_kind kind_of(const char *path)
{
    if (!path[0] || starts_with(path, "//anon") || starts_with(path, "/anon_hugepage"))
        return BLAME_REGION_ANONYMOUS;
    if (strcmp(path, "[heap]") == 0)
        return BLAME_REGION_BREAK;
    if (starts_with(path, "[stack"))
        return BLAME_REGION_STACK;
    return path[0] == '/' ? BLAME_REGION_FILE : BLAME_REGION_NAMED;
}

static uint32_t module_for(struct mrc_collector *collector, struct blame_image *image,
                           const struct mrc_mapping *mapping, bool name_only)
{
    static const char deleted[] = " (deleted)";
    char path[PATH_MAX];
    size_t length = strnlen(mapping->path, sizeof path - 1);
    if (length >= sizeof deleted && strcmp(mapping->path + length - strlen(deleted), deleted) == 0)
        length -= strlen(deleted);
    memcpy(path, mapping->path, length);
    path[length] = '\0';
    struct blame_identity identity = {.root = blame_image_root(collector, image),
                                      .inode = mapping->inode,
                                      .name_only = name_only};
    if (mapping->build_id && mapping->build_id_bytes <= sizeof identity.build_id.bytes) {
        identity.build_id.count = mapping->build_id_bytes;
        memcpy(identity.build_id.bytes, mapping->build_id, mapping->build_id_bytes);
    }
    return blame_modules_add(&collector->modules, path, &identity, image->pid);
}

static struct blame_range range_of(const struct mrc_mapping *mapping)
{
    return (struct blame_range){
        mapping->start, mapping->end,
        .region = {kind_of(mapping->path), .file_base = mapping->start - mapping->file_offset}};
}

static bool has_a_name(const struct blame_range *range)
{
    return range->region.kind == BLAME_REGION_FILE || range->region.kind == BLAME_REGION_NAMED;
}

static bool displaces_a_file(const struct blame_ranges *code, const struct blame_range *range)
{
    for (size_t i = blame_ranges_from(code, range->start);
         i < code->count && code->items[i].start < range->end; i++) {
        const struct blame_region *old = &code->items[i].region;
        if (old->kind == BLAME_REGION_FILE &&
            (old->module != range->region.module || old->file_base != range->region.file_base))
            return true;
    }
    return false;
}

static void add_code(struct mrc_collector *collector, struct blame_image *image,
                     const struct mrc_mapping *mapping)
{
    struct blame_range range = range_of(mapping);
    range.region.module = has_a_name(&range) ? module_for(collector, image, mapping, false)
                                             : blame_generated_module(collector);
    if (range.region.module && range.region.kind == BLAME_REGION_FILE) {
        const char *name = blame_module_name(&collector->modules, range.region.module);
        image->runtime = blame_runtime_of(name) ?: image->runtime;
        image->jitdump = starts_with(name, "jit-") ? range.region.module : image->jitdump;
    }
    image->mappings_changed = true;
    if (displaces_a_file(&image->code, &range)) {
        image->maps_read_s = 0; /* they tell whether the file has gone, or its text has moved */
        /* This is the last chance to read the stacks that ran through the old library. */
        blame_unwind_waiting_stacks(collector, image);
        for (size_t i = 0; i < image->blocks.count; i++)
            blame_site_of(collector, image, &image->blocks.items[i].block);
    }
    blame_image_put(&collector->images, image, &image->code, &range);
}

static void add_region(struct mrc_collector *collector, struct blame_image *image,
                       const struct mrc_mapping *mapping, uint64_t seen_as)
{
    struct blame_range range = range_of(mapping);
    if (seen_as != BLAME_SAW_COPIED_DATA && range.region.kind == BLAME_REGION_FILE)
        range.region.common_inode = mapping->inode + 1; /* System V's first segment has 0 */
    if (seen_as == BLAME_SAW_GUARDED_DATA && range.region.kind == BLAME_REGION_ANONYMOUS)
        range.region.kind = BLAME_REGION_GUARDED;
    /* Data files leave half of the modules' numbers for code. */
    if (has_a_name(&range) && collector->modules.count < BLAME_MAX_MODULES / 2)
        range.region.module = module_for(collector, image, mapping, true);
    blame_image_put(&collector->images, image, &image->regions, &range);
}

void blame_add_mapping(struct mrc_collector *collector, struct blame_image *image,
                       const struct mrc_mapping *mapping)
{
    if (mapping->executable)
        add_code(collector, image, mapping);
    else
        add_region(collector, image, mapping, BLAME_SAW_DATA);
}

void blame_observe_mapping(struct mrc_collector *collector, struct blame_image *image,
                           const struct blame_observation *seen, const char *path)
{
    if (seen->kind == BLAME_SAW_NEW_MAPS) {
        blame_image_truncate(&collector->images, &image->regions, 0);
        image->mappings_changed = true;
        return;
    }
    struct mrc_mapping mapping = {seen->start, seen->end, seen->offset, seen->inode, .path = path};
    add_region(collector, image, &mapping, seen->kind);
    /* Reported code is not replaced: the process may have moved on since its samples. */
    size_t next = blame_ranges_from(&image->code, mapping.start);
    if (seen->kind == BLAME_SAW_CODE &&
        (next == image->code.count || image->code.items[next].start >= mapping.end))
        add_code(collector, image, &mapping);
}

uint64_t mrc_collector_common_memory(struct mrc_collector *collector, uint32_t image,
                                     uint64_t address)
{
    const struct blame_image *found = blame_image_find(&collector->images, image);
    const struct blame_range *range = found ? blame_range_at(&found->regions, address) : NULL;
    if (!range || !range->region.common_inode)
        return 0;
    return mrc_scramble(mrc_scramble(range->region.common_inode) + range->region.file_base) |
           1ULL << 63;
}

static bool is_of_a_file(const struct blame_range *code)
{
    return code->region.kind == BLAME_REGION_FILE || code->region.kind == BLAME_REGION_MOVED_TEXT;
}

/* Runtimes that keep code unwritable map shared memory twice. */
static bool is_memory(const struct blame_modules *modules, const struct blame_range *code)
{
    const char *path = blame_module_path(modules, code->region.module);
    return code->region.kind == BLAME_REGION_ANONYMOUS || starts_with(path, "[anon") ||
           starts_with(path, "/memfd:") || !strcmp(path, "/dev/zero");
}

/* What was added to the module's link-time addresses when it was loaded. */
static bool find_bias(const struct blame_elf *elf, const struct blame_range *code, uint64_t *bias)
{
    uint64_t from = code->start - code->region.file_base, to = code->end - code->region.file_base;
    for (size_t i = 0; elf && i < elf->file.segment_count; i++) {
        const Elf64_Phdr *segment = &elf->file.segments[i];
        if (segment->p_type == PT_LOAD && segment->p_flags & PF_X && segment->p_offset < to &&
            from < segment->p_offset + segment->p_filesz) {
            *bias = code->region.file_base + segment->p_offset - segment->p_vaddr;
            return true;
        }
    }
    return false;
}

blame_place blame_code_place(struct mrc_collector *collector, struct blame_image *image,
                             uint64_t pc)
{
    const struct blame_range *code = blame_range_at(&image->code, pc);
    uint32_t module = code ? code->region.module : 0;
    if (!module)
        return 0;
    if (is_memory(&collector->modules, code))
        return blame_generated_place(collector, image, pc, true);
    if (!is_of_a_file(code))
        return blame_place_in(module, 0) | BLAME_WHOLE;
    const struct blame_elf *elf = blame_module_elf(&collector->modules, module);
    uint64_t bias;
    if (find_bias(elf, code, &bias))
        return blame_place_in(module, pc - bias);
    /* The runtime may name code from a file that is not ELF, such as a .NET assembly. */
    blame_place named = elf ? 0 : blame_generated_place(collector, image, pc, false);
    if (named)
        return named;
    /* A file offset will do as a name, as long as nobody looks it up as an address. */
    return !elf && collector->modules.modules[module - 1]->unreadable
               ? blame_place_in(module, pc - code->region.file_base)
               : blame_place_in(module, 0) | BLAME_WHOLE;
}

/* After dlclose, other memory may take the place of a module's. */
static bool was_displaced(const struct blame_image *image, const struct blame_range *code)
{
    const struct blame_range *now = blame_range_at(&image->regions, code->start);
    return now && code->region.kind == BLAME_REGION_FILE &&
           (now->region.kind != BLAME_REGION_FILE ||
            now->region.file_base != code->region.file_base);
}

blame_place blame_data_place(struct mrc_collector *collector, const struct blame_image *image,
                             uint64_t address)
{
    /* A module's data lies just after its code, or just before. */
    size_t next = blame_ranges_from(&image->code, address);
    for (size_t i = next ? next - 1 : 0; i <= next && i < image->code.count; i++) {
        const struct blame_range *code = &image->code.items[i];
        if (!is_of_a_file(code) || !code->region.module)
            continue;
        const struct blame_elf *elf = blame_module_elf(&collector->modules, code->region.module);
        uint64_t bias;
        if (find_bias(elf, code, &bias) && mrc_elf_segment_at(&elf->file, address - bias) &&
            !was_displaced(image, code))
            return blame_place_in(code->region.module, address - bias);
    }
    return 0;
}

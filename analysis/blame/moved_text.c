/* Some programs copy their text to anonymous memory at the same address, to get huge pages. The
 * rest of the file stays mapped beside it, which tells it from code that was generated where an
 * unloaded library used to be. */
#include <sys/param.h>
#include <unistd.h>

#include "analysis/blame/state.h"

enum { NEIGHBOURS = 3 };

static uint64_t page_start(uint64_t address)
{
    return address & -(uint64_t)getpagesize();
}

/* The one segment that a region can be the start of, or NULL. */
static const Elf64_Phdr *segment_mapped_at(const struct mrc_elf *elf,
                                           const struct blame_range *region)
{
    const Elf64_Phdr *found = NULL;
    size_t count = 0;
    for (const Elf64_Phdr *segment = elf->segments; segment < elf->segments + elf->segment_count;
         segment++)
        if (segment->p_type == PT_LOAD &&
            page_start(segment->p_offset) == region->start - region->region.file_base) {
            found = segment;
            count++;
        }
    return count == 1 ? found : NULL;
}

/* The part of `code` that lies where the file of a region has its text; empty if none does. */
static struct blame_range text_within(struct mrc_collector *collector,
                                      const struct blame_range *region,
                                      const struct blame_range *code)
{
    bool is_file = region->region.kind == BLAME_REGION_FILE && region->region.module;
    const struct blame_elf *elf =
        is_file ? blame_module_elf(&collector->modules, region->region.module) : NULL;
    const Elf64_Phdr *mapped = elf ? segment_mapped_at(&elf->file, region) : NULL;
    for (size_t i = 0; mapped && i < elf->file.segment_count; i++) {
        const Elf64_Phdr *text = &elf->file.segments[i];
        uint64_t start =
            region->region.file_base + mapped->p_offset - mapped->p_vaddr + text->p_vaddr;
        struct blame_range part = {
            MAX(code->start, page_start(start)),
            MIN(code->end, roundup(start + text->p_filesz, (uint64_t)getpagesize())),
            .region = {BLAME_REGION_MOVED_TEXT, region->region.module, start - text->p_offset}};
        if (text->p_type == PT_LOAD && text->p_flags & PF_X && part.start < part.end)
            return part;
    }
    return (struct blame_range){0};
}

static void adopt(struct mrc_collector *collector, struct blame_image *image,
                  struct blame_range code)
{
    const struct blame_ranges *regions = &image->regions;
    size_t middle = blame_ranges_from(regions, code.start);
    for (size_t i = middle - MIN(middle, NEIGHBOURS);
         i <= middle + NEIGHBOURS && i < regions->count; i++) {
        struct blame_range text = text_within(collector, &regions->items[i], &code);
        if (blame_image_put(&collector->images, image, &image->code, &text))
            return;
    }
}

void blame_find_moved_text(struct mrc_collector *collector, struct blame_image *image)
{
    /* Backwards, since adopting a range may split it. */
    for (size_t i = image->mappings_changed ? image->code.count : 0; i--;)
        if (image->code.items[i].region.kind == BLAME_REGION_ANONYMOUS)
            adopt(collector, image, image->code.items[i]);
    image->mappings_changed = false;
}

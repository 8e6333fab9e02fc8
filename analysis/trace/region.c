#include "analysis/trace/region.h"

#include <stdint.h>
#include <sys/mman.h>

enum { GRAIN = 64 << 10, HUGE_PAGE = 2 << 20 };

static size_t round_up(size_t value, size_t unit)
{
    return (value + unit - 1) / unit * unit;
}

static char *map_aligned(size_t bytes, size_t alignment)
{
    char *start =
        mmap(NULL, bytes + alignment, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (start == MAP_FAILED)
        return NULL;
    size_t lead = round_up((uintptr_t)start, alignment) - (uintptr_t)start;
    if (lead)
        munmap(start, lead);
    munmap(start + lead + bytes, alignment - lead);
    return start + lead;
}

int mrc_region_reserve(struct mrc_region *region, size_t bytes)
{
    if (bytes <= region->bytes)
        return 0;
    if (bytes > SIZE_MAX / 4)
        return -1;
    if (bytes < 2 * region->bytes)
        bytes = 2 * region->bytes;
    size_t unit = bytes < HUGE_PAGE / 2 ? GRAIN : HUGE_PAGE;
    bytes = round_up(bytes, unit);
    char *data = map_aligned(bytes, unit);
    if (!data)
        return -1;
    if (region->data && mremap(region->data, region->bytes, bytes, MREMAP_MAYMOVE | MREMAP_FIXED,
                               data) == MAP_FAILED) {
        munmap(data, bytes);
        return -1;
    }
    if (unit == HUGE_PAGE)
        madvise(data, bytes, MADV_HUGEPAGE);
    *region = (struct mrc_region){data, bytes};
    return 0;
}

void mrc_region_discard(struct mrc_region *region, size_t bytes)
{
    if (bytes >= HUGE_PAGE)
        madvise(region->data, bytes / HUGE_PAGE * HUGE_PAGE, MADV_DONTNEED);
}

void mrc_region_free(struct mrc_region *region)
{
    if (region->data)
        munmap(region->data, region->bytes);
    *region = (struct mrc_region){0};
}

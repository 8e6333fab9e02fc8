#include "preload/code_pages.h"

#include "sampler/system.h"

/* False if it is worth trying elsewhere. */
static bool try_page(uint8_t **page, uintptr_t wish, const void *code, uintptr_t reach)
{
    *page = map_private_near((void *)page_start(wish), page_bytes(),
                             PROT_READ | PROT_WRITE | PROT_EXEC);
    if (!*page || is_within_reach(*page, code, reach))
        return true;
    unmap_private(*page, page_bytes());
    return false;
}

/* A program's heap grows above its code, so a page there comes last, and as far up as it can. */
uint8_t *code_map_page_near(const void *code, uintptr_t reach)
{
    enum { NEAREST = 64 << 10 };
    uint8_t *page;
    if (try_page(&page, 0, code, reach))
        return page;
    for (uintptr_t below = NEAREST; below < reach; below *= 2)
        if (try_page(&page, (uintptr_t)code - below, code, reach))
            return page;
    for (uintptr_t short_by = NEAREST; short_by < reach; short_by *= 2)
        if (try_page(&page, (uintptr_t)code + reach - short_by, code, reach))
            return page;
    return NULL;
}

const uint8_t *code_readable_end(const uint8_t *start, const uint8_t *end)
{
    while (end > start && !is_readable((uintptr_t)end - PAGE_BYTES))
        end -= PAGE_BYTES;
    return end;
}

bool code_is_writable(const void *code, size_t bytes)
{
    uintptr_t page = page_start((uintptr_t)code);
    return !SYS(madvise, page, (uintptr_t)code + bytes - page, MADV_POPULATE_WRITE);
}

bool code_protect(const void *code, size_t bytes, int added)
{
    uintptr_t page = page_start((uintptr_t)code);
    return !SYS(mprotect, page, (uintptr_t)code + bytes - page, PROT_READ | PROT_EXEC | added);
}

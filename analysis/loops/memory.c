#include "analysis/loops/memory.h"

#include <gmp.h>
#include <string.h>

/* GMP's allocator wants to be told the size of what it frees. */
union header {
    size_t bytes;
    max_align_t alignment;
};

static void *reserve(size_t bytes)
{
    void *(*allocate)(size_t);
    mp_get_memory_functions(&allocate, NULL, NULL);
    union header *header = allocate(sizeof *header + bytes);
    header->bytes = bytes;
    return header + 1;
}

void *loop_allocate(size_t bytes)
{
    return memset(reserve(bytes), 0, bytes);
}

void *loop_grow(void *items, size_t count, size_t item_bytes)
{
    size_t used = count * item_bytes;
    if (!items || ((union header *)items - 1)->bytes < used + item_bytes) {
        void *larger = reserve(2 * used + 2 * item_bytes);
        if (items)
            memcpy(larger, items, used);
        loop_release(items);
        items = larger;
    }
    memset((char *)items + used, 0, item_bytes);
    return items;
}

void loop_release(void *memory)
{
    if (!memory)
        return;
    void (*release)(void *, size_t);
    mp_get_memory_functions(NULL, NULL, &release);
    union header *header = (union header *)memory - 1;
    release(header, sizeof *header + header->bytes);
}

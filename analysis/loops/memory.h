/* Small allocations of the loop analysis. They come from GMP's allocator, as the numbers in them
 * do, so they cannot fail; the limits in limits.h keep their total small. */
#ifndef ANALYSIS_LOOPS_MEMORY_H
#define ANALYSIS_LOOPS_MEMORY_H

#include <stddef.h>

void *loop_allocate(size_t bytes); /* zeroed */
/* Makes room for one more item, zeroed, in an array that only this function has sized. */
void *loop_grow(void *items, size_t count, size_t item_bytes);
void loop_release(void *memory);

/* The address of a new zeroed last item. */
#define LOOP_APPEND(items, count) \
    ((items) = loop_grow((items), (count), sizeof *(items)), &(items)[(count)++])

#endif

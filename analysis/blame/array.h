/* Arrays that grow. */
#ifndef ANALYSIS_BLAME_ARRAY_H
#define ANALYSIS_BLAME_ARRAY_H

#include <stdbool.h>
#include <stddef.h>

/* Makes room for item number `count`. `items` is the address of the array's pointer. */
bool blame_reserve(void *items, size_t *capacity, size_t count, size_t item_bytes);

#endif

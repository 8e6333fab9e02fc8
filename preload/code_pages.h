/* The memory that hooks need: the program's code, made writable for a moment, and pages near it. */
#ifndef PRELOAD_CODE_PAGES_H
#define PRELOAD_CODE_PAGES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

static inline bool is_within_reach(const void *a, const void *b, uintptr_t reach)
{
    return (uintptr_t)a - (uintptr_t)b + reach < 2 * reach;
}

/* A page that can be written and run, or NULL. */
uint8_t *code_map_page_near(const void *code, uintptr_t reach);
/* A loader first maps a library's whole span, which may run past the end of its file. */
const uint8_t *code_readable_end(const uint8_t *start, const uint8_t *end);
/* Whether the program has made it writable itself. */
bool code_is_writable(const void *code, size_t bytes);
/* Its pages can then be read and run, and have the protection `added`. */
bool code_protect(const void *code, size_t bytes, int added);

#endif

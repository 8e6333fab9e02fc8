/* The sorted table in .eh_frame_hdr. It bounds every function that has unwind information, and
 * stripping leaves it in place. */
#ifndef ANALYSIS_BLAME_FUNCTION_INDEX_H
#define ANALYSIS_BLAME_FUNCTION_INDEX_H

#include "analysis/blame/elf_windows.h"

struct blame_function_index;

/* Both count from the start of the section. */
struct blame_function_entry {
    int32_t start, description;
};

struct blame_function {
    uint64_t start, table; /* link-time addresses; the second is the section's */
    struct blame_function_entry entry;
    struct blame_elf_windows
        *windows; /* for reading the description; they last as the index does */
};

/* NULL if the file has none, which is accepted below. The file must outlive it. */
struct blame_function_index *blame_function_index_new(const struct blame_elf *elf);
void blame_function_index_free(struct blame_function_index *index);
size_t blame_function_index_bytes(const struct blame_function_index *index);
bool blame_function_at(struct blame_function_index *index, uint64_t address,
                       struct blame_function *function);

#endif

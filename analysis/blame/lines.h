/* Source lines and inlined calls, from DWARF through libdw. */
#ifndef ANALYSIS_BLAME_LINES_H
#define ANALYSIS_BLAME_LINES_H

#include "analysis/blame/elf_file.h"

enum { BLAME_MAX_INLINING = 32 };

struct blame_lines;

/* The strings last as long as the blame_lines. */
struct blame_source {
    const char *function;         /* maybe mangled; NULL if unknown */
    const char *directory, *file; /* the first is NULL unless the second is relative to it */
    uint32_t line;
};

/* An estimate of the CPU time that blame_lines_new takes, and of the memory. */
double blame_lines_opening_s(const struct blame_elf *elf);
size_t blame_lines_opening_bytes(const struct blame_elf *elf);

/* `alternate` is the file that `elf` links to, or NULL. Both must outlive the result. */
struct blame_lines *blame_lines_new(const struct blame_elf *elf, const struct blame_elf *alternate);
void blame_lines_free(struct blame_lines *lines);
/* An estimate of the memory in use. */
size_t blame_lines_bytes(const struct blame_lines *lines);

bool blame_lines_cover(struct blame_lines *lines, uint64_t address);
/* Whether the file is large, and the address in a compilation unit that is not parsed yet. */
bool blame_lines_would_be_slow(struct blame_lines *lines, uint64_t address);
/* Describes a link-time address: first the real function, then each call inlined into it. Gives
 * their number, 0 if the address is not covered. */
size_t blame_lines_at(struct blame_lines *lines, uint64_t address,
                      struct blame_source sources[BLAME_MAX_INLINING]);

#endif

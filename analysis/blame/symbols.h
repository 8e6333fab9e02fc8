/* The functions and variables of one ELF file, by link-time address. */
#ifndef ANALYSIS_BLAME_SYMBOLS_H
#define ANALYSIS_BLAME_SYMBOLS_H

#include "analysis/blame/elf_file.h"

enum { BLAME_NAME_BYTES = 1024 }; /* longer names are cut */

struct blame_symbols;

/* Reads the full table if there is one, else the dynamic one. The file must outlive the result,
 * which is NULL if there are no symbols. NULL is accepted below. */
struct blame_symbols *blame_symbols_new(const struct blame_elf *elf);
void blame_symbols_free(struct blame_symbols *symbols);
size_t blame_symbols_bytes(const struct blame_symbols *symbols);

/* Where the symbol that covers an address starts, or 0. */
uint64_t blame_symbol_start(const struct blame_symbols *symbols, uint64_t address);
/* The readable name of the symbol that covers an address. */
bool blame_symbol_name(const struct blame_symbols *symbols, uint64_t address,
                       char name[BLAME_NAME_BYTES]);

/* Demangles C++ and Rust, without parameter types. Drops symbol versions, and the suffixes that
 * compilers give to the clones and parts of a function. */
void blame_demangle(const char *symbol, char name[BLAME_NAME_BYTES]);

#endif

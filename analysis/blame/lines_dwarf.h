/* The DWARF behind a blame_lines, for those who want more of it than lines. */
#ifndef ANALYSIS_BLAME_LINES_DWARF_H
#define ANALYSIS_BLAME_LINES_DWARF_H

#include "analysis/blame/libdw.h"
#include "analysis/blame/lines.h"

Dwarf *blame_lines_dwarf(struct blame_lines *lines);
/* The function that a link-time address was compiled into. */
bool blame_lines_function(struct blame_lines *lines, uint64_t address, Dwarf_Die *function);

#endif

/* libdw, loaded when first needed. Only its low-level interface is used: its dwfl layer would ask
 * debuginfod servers, and it and the functions for split units open whatever paths a file names. */
#ifndef ANALYSIS_BLAME_LIBDW_H
#define ANALYSIS_BLAME_LIBDW_H

#include <dwarf.h>
#include <elfutils/libdw.h>

#include "analysis/blame/elf_file.h"
#include "analysis/blame/library.h"

/* clang-format off */
#define BLAME_DW_FUNCTIONS(X) \
    X(elf_version) X(elf_begin) X(elf_end) X(dwarf_begin_elf) X(dwarf_end) X(dwarf_setalt) \
    X(dwarf_nextcu) X(dwarf_offdie) X(dwarf_addrdie) X(dwarf_dieoffset) X(dwarf_ranges) \
    X(dwarf_getfuncs) X(dwarf_child) X(dwarf_siblingof) X(dwarf_tag) X(dwarf_haspc) \
    X(dwarf_attr_integrate) X(dwarf_formstring) X(dwarf_formudata) X(dwarf_getsrc_die) \
    X(dwarf_lineno) X(dwarf_linesrc) X(dwarf_getsrcfiles) X(dwarf_filesrc) X(dwarf_getcfi_elf) \
    X(dwarf_cfi_end) X(dwarf_cfi_addrframe) X(dwarf_frame_cfa) X(dwarf_frame_register) \
    X(dwarf_attr) X(dwarf_formref_die) X(dwarf_formaddr) X(dwarf_aggregate_size) \
    X(dwarf_getlocation) X(dwarf_getlocations) X(dwarf_getlocation_attr) X(dwarf_get_units)
/* clang-format on */

/* Usable once blame_dw_open has given a file. */
extern struct blame_dw {
    BLAME_DW_FUNCTIONS(BLAME_FUNCTION_POINTER)
} blame_dw;

/* Whether libdw will map the file, or else read each section that it needs whole. */
bool blame_dw_maps(const struct blame_elf *elf);
/* NULL if libdw is not installed. */
Elf *blame_dw_open(const struct blame_elf *elf);

#endif

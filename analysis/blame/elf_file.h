/* An open ELF file, and where it keeps what gives names. */
#ifndef ANALYSIS_BLAME_ELF_FILE_H
#define ANALYSIS_BLAME_ELF_FILE_H

#include <sys/stat.h>

#include "base/elf_file.h"

struct blame_elf {
    int fd;
    struct stat status;
    struct mrc_elf file;
    /* The rest is set by blame_elf_read_sections. */
    bool sections_read;
    struct mrc_extent symbols, names, dynamic_symbols, dynamic_names;
    struct mrc_extent debug_link, alternate_link, build_note, call_frames, mini_debug;
    uint64_t go_table, go_module, relocated_data; /* link-time addresses, or 0 */
    bool has_lines, is_go;
    uint64_t dwarf_bytes, compressed_dwarf_bytes; /* both as they are once inflated */
};

/* Takes over `fd`, which may be -1. NULL if it is no such file. */
struct blame_elf *blame_elf_new(int fd, const struct stat *status);
void blame_elf_free(struct blame_elf *elf);
void blame_elf_read_sections(struct blame_elf *elf);
/* Whether the contents are still those that were opened. */
bool blame_elf_is_unchanged(const struct blame_elf *elf);
/* Tells one version of a file from others, without reading it. */
uint64_t blame_stamp_of(const struct stat *status);
bool blame_same_contents(const struct stat *a, const struct stat *b);

#endif

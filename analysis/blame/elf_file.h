/* The headers of a 64-bit ELF file.
 *
 * libelf is not used for this, since loading it costs more than most runs can spare. Everything is
 * read with pread: a mapped file that its owner truncates would kill the reader. */
#ifndef ANALYSIS_BLAME_ELF_FILE_H
#define ANALYSIS_BLAME_ELF_FILE_H

#include <elf.h>
#include <stdbool.h>
#include <stddef.h>
#include <sys/stat.h>

struct blame_build_id {
    size_t count; /* 0: none */
    uint8_t bytes[32];
};

struct blame_extent {
    uint64_t offset, bytes; /* in the file */
};

struct blame_elf {
    int fd;
    struct stat status;
    Elf64_Ehdr header;
    size_t segment_count;
    Elf64_Phdr *segments;
    /* The rest is set by blame_elf_read_sections. */
    bool sections_read;
    struct blame_extent symbols, names, dynamic_symbols, dynamic_names;
    struct blame_extent debug_link, alternate_link, build_note;
    bool has_lines;
    uint64_t dwarf_bytes, compressed_dwarf_bytes; /* both as they are once inflated */
};

/* Takes over `fd`, which may be -1. NULL if it is no such file. */
struct blame_elf *blame_elf_new(int fd, const struct stat *status);
void blame_elf_free(struct blame_elf *elf);
void blame_elf_read_sections(struct blame_elf *elf);
struct blame_build_id blame_elf_build_id(const struct blame_elf *elf);
bool blame_build_ids_match(const struct blame_build_id *a, const struct blame_build_id *b);
/* Whether the contents are still those that were opened. */
bool blame_elf_is_unchanged(const struct blame_elf *elf);
bool blame_same_contents(const struct stat *a, const struct stat *b);

bool blame_elf_read(const struct blame_elf *elf, uint64_t offset, void *into, size_t bytes);
/* Reads at a link-time address, up to the end of its segment. Gives the number of bytes read. */
size_t blame_elf_read_at(const struct blame_elf *elf, uint64_t address, void *into, size_t bytes);
/* Reads a string that starts `skip` bytes into an extent, cut to fit. Empty on failure. */
void blame_elf_read_text(const struct blame_elf *elf, struct blame_extent extent, uint64_t skip,
                         char *into, size_t capacity);
/* The loaded segment that holds a link-time address, or NULL. */
const Elf64_Phdr *blame_elf_segment_at(const struct blame_elf *elf, uint64_t address);

#endif

/* Reads a file word by word. It keeps the pieces used last, which saves most system calls. */
#ifndef ANALYSIS_BLAME_ELF_WINDOWS_H
#define ANALYSIS_BLAME_ELF_WINDOWS_H

#include "analysis/blame/elf_file.h"

enum { BLAME_WINDOWS = 8, BLAME_WINDOW_BYTES = 1024 };

/* Start with all zeros but for `elf`. */
struct blame_elf_windows {
    const struct blame_elf *elf;
    uint64_t uses;
    struct blame_window {
        uint64_t address, last_use;
        size_t count; /* of the addresses at which a word can be read */
    } held[BLAME_WINDOWS];
    uint8_t bytes[BLAME_WINDOWS][BLAME_WINDOW_BYTES];
};

/* The word at a link-time address. What the file lacks reads as 0. */
uint64_t blame_elf_word_at(struct blame_elf_windows *windows, uint64_t address);

#endif

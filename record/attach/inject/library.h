/* As much of an ELF loader as the agent needs. It is our own installed file. */
#ifndef RECORD_ATTACH_INJECT_LIBRARY_H
#define RECORD_ATTACH_INJECT_LIBRARY_H

#include "base/elf_file.h"
#include "mrcprof/base.h"

enum { MAX_LIBRARY_REGIONS = 8 };

struct region {
    uint64_t offset, bytes;
    int protection;
};

struct library {
    uint64_t offset, size; /* within the image */
    struct mrc_elf elf;
};

/* Reads the headers, which give `size`; then copies the contents to `offset` in `image`. */
int library_measure(struct library *library, int fd);
int library_copy(const struct library *library, unsigned char *image);
/* Prepares it to run in an image at `base`. What only a preloaded agent imports is left null. */
int library_relocate(const struct library *library, unsigned char *image, uint64_t base);
/* Its executable and writable parts. */
size_t library_regions(const struct library *library, struct region regions[MAX_LIBRARY_REGIONS]);

#endif

/* Reads files of /proc/self from inside a target, without disturbing its descriptors. */
#ifndef SAMPLER_BURST_MAPS_H
#define SAMPLER_BURST_MAPS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct mapping {
    uint64_t start, end, file_offset, inode;
    bool readable, writable, executable, shared;
    const char *path; /* not terminated */
    size_t path_bytes;
};

struct text {
    char *bytes;
    size_t length, parsed;
};

/* The file's text, or a directory's entries as getdents64 gives them. */
bool text_read(struct text *text, const char *path, bool is_directory);
void text_free(struct text *text);
/* Parses the digits at `parsed`. */
uint64_t text_number(struct text *text, unsigned base);
/* Moves past the next occurrence of `word`. */
bool text_skip_past(struct text *text, const char *word);

/* Parses the next line of /proc/self/maps. */
bool maps_next(struct text *maps, struct mapping *mapping);
/* Whether the last part of the path starts with `prefix`. */
bool mapping_is_named(const struct mapping *mapping, const char *prefix);

#endif

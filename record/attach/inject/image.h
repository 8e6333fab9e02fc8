/* The agent, linked into one block of memory outside the target, so
 * that the target's own loader, and its locks, play no part. */
#ifndef RECORD_ATTACH_INJECT_IMAGE_H
#define RECORD_ATTACH_INJECT_IMAGE_H

#include "preload/attach_entry.h"
#include "record/attach/inject/library.h"

/* It begins the image. */
struct image_header {
    uint64_t signature;
    uint64_t fingerprint; /* of the agent */
    uint64_t size;
    uint64_t ready; /* set last */
};

#define IMAGE_SIGNATURE 0x6567616d6963726dULL

/* Positions are offsets from the image's start. */
struct image {
    unsigned char *bytes;
    size_t size, filled; /* the rest is zero */
    uint64_t fingerprint;
    struct library agent;
    uint64_t stack_top, request;
};

/* It is loaded once, and kept. NULL on failure. */
const struct image *image_load(const char *shim_path, struct mrc_error *error);
/* A copy of `bytes` that can run at `base`, for the caller to free; NULL on failure. */
unsigned char *image_relocate(const struct image *image, uint64_t base);

/* The parts that must be more than readable. Returns how many there are. */
enum { MAX_IMAGE_REGIONS = MAX_LIBRARY_REGIONS + 1 };
size_t image_regions(const struct image *image, struct region regions[MAX_IMAGE_REGIONS]);

#endif

/* The agent's mappings. They stay well inside the program's limits, and are never locked. */
#ifndef SAMPLER_MEMORY_H
#define SAMPLER_MEMORY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* These give NULL on failure. `wish` is only a hint. */
void *map_private_near(void *wish, size_t bytes, int protection);
void *map_shared(size_t bytes, int fd, size_t offset);
/* For either kind, or a part of one. */
void unmap_private(void *memory, size_t bytes);

static inline void *map_private(size_t bytes, int protection)
{
    return map_private_near(NULL, bytes, protection);
}

struct range {
    uint64_t start, end;
};

/* The lowest range of ours, the agent's image included, that ends above `address`; or an empty one
 * at the end of memory. */
struct range memory_next_own(uint64_t address);
uint64_t memory_mapped_bytes(void);
uint64_t memory_find_page_bytes(void);
/* The lower of ulimit -v and -d; UINT64_MAX if there is neither. */
uint64_t memory_program_limit(void);
/* Whether a mapping has been refused for the sake of that limit since the last call. */
bool memory_take_refusal(void);
/* Finds out whether the program has the kernel lock every new mapping. */
void memory_examine_locking(void);

#endif

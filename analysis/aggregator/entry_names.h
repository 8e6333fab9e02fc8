/* Splits the entries of a full trace into addresses and names. An access is named by its block's
 * tag and its place in the block. Only the first entry of a block has a tag. */
#ifndef ANALYSIS_AGGREGATOR_ENTRY_NAMES_H
#define ANALYSIS_AGGREGATOR_ENTRY_NAMES_H

#include <stddef.h>
#include <stdint.h>

enum { MRC_PLACE_BITS = 8 };

/* `last_name` is that of the entry before these, and the result that of the last of them. There are
 * fewer than 2^15 entries. */
uint32_t mrc_name_entries(const uint64_t *entries, size_t count, uint32_t last_name,
                          uint64_t *addresses, uint32_t *names);

#endif

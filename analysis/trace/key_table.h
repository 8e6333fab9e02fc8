/* Numbers 64-bit keys from 0, in order of first appearance: RTL's address-independent sequence. */
#ifndef ANALYSIS_TRACE_KEY_TABLE_H
#define ANALYSIS_TRACE_KEY_TABLE_H

#include <stdint.h>

#include "analysis/trace/region.h"

enum { MRC_MOST_KEYS = 1 << 30 };

/* All zeros is an empty table. It takes 17 to 35 bytes a key, even while it grows. */
struct mrc_key_table {
    size_t count;
    unsigned bits;
    struct mrc_region entries;
};

/* Writes the number of each `keys[i] >> shift`. Gives -1 when memory runs out, or past
 * MRC_MOST_KEYS. */
int mrc_key_table_number(struct mrc_key_table *table, const uint64_t *keys, size_t count,
                         unsigned shift, uint32_t *numbers);
void mrc_key_table_free(struct mrc_key_table *table);

#endif

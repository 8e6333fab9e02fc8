/* A large zeroed array that grows without being copied, on huge pages where the system has them. */
#ifndef ANALYSIS_TRACE_REGION_H
#define ANALYSIS_TRACE_REGION_H

#include <stddef.h>

/* All zeros is an empty region. */
struct mrc_region {
    void *data;
    size_t bytes;
};

/* Makes the region hold at least `bytes`, which may move it. Gives -1 when memory runs out. */
int mrc_region_reserve(struct mrc_region *region, size_t bytes);
/* Returns the memory of the first `bytes`, which will not be read again, to the system. */
void mrc_region_discard(struct mrc_region *region, size_t bytes);
void mrc_region_free(struct mrc_region *region);

#endif

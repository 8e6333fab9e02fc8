/* Random traces, and their reuses found by brute force. */
#ifndef TESTS_UNIT_SUPPORT_TRACES_H
#define TESTS_UNIT_SUPPORT_TRACES_H

#include <stddef.h>
#include <stdint.h>

/* Mixes repeats, sweeps and random picks among the values below `data`. For free(). */
uint64_t *mixed_trace(uint64_t seed, size_t length, uint64_t data);
/* By walking an LRU stack. Both are 0 for a first access. */
void walk_stack(const uint64_t *trace, size_t length, uint64_t *intervals, uint64_t *distances);

#endif

/* Asks the kernel whether a live process has huge pages where it misses. */
#ifndef ANALYSIS_EXCERPTS_HUGE_PAGES_H
#define ANALYSIS_EXCERPTS_HUGE_PAGES_H

#include <stddef.h>
#include <stdint.h>

/* The share of the addresses, zeros apart, that lie in huge pages. Negative if that is unknown, as
 * it is before Linux 6.7. */
float excerpt_huge_share(uint32_t pid, const uint64_t *addresses, size_t count);

#endif

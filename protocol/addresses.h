/* What depends on the processor in an address. */
#ifndef PROTOCOL_ADDRESSES_H
#define PROTOCOL_ADDRESSES_H

#include <stdint.h>

/* An arm64 kernel has pages of 4, 16 or 64 KiB. Memory may be probed in steps of the smallest, and
 * whatever is mapped or protected apart lies at multiples of the largest. */
#ifdef __aarch64__
enum { PAGE_BYTES = 4096, LARGEST_PAGE_BYTES = 65536 };
#else
enum { PAGE_BYTES = 4096, LARGEST_PAGE_BYTES = 4096 };
#endif

/* On arm64 the processor ignores an address's top byte, where allocators and runtimes keep tags. */
static inline uint64_t untagged(uint64_t address)
{
#ifdef __aarch64__
    return address << 8 >> 8;
#else
    return address;
#endif
}

#endif

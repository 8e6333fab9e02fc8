/* Instructions are not fetched through the data cache, so code that has been written must be
 * pushed out of that and dropped from every instruction cache before it runs. */
#ifndef SAMPLER_AARCH64_INSTRUCTION_CACHE_H
#define SAMPLER_AARCH64_INSTRUCTION_CACHE_H

#include <stddef.h>
#include <stdint.h>

static inline void sync_instructions(const void *start, size_t bytes)
{
    enum { NEEDS_NO_CLEANING = 1 << 28, NEEDS_NO_INVALIDATION = 1 << 29 };
    uint64_t type, end = (uintptr_t)start + bytes;
    __asm__ volatile("mrs %0, ctr_el0" : "=r"(type));
    uint64_t data_line = 4U << (type >> 16 & 15), code_line = 4U << (type & 15);
    if (!(type & NEEDS_NO_CLEANING))
        for (uint64_t at = (uintptr_t)start & -data_line; at < end; at += data_line)
            __asm__ volatile("dc cvau, %0" : : "r"(at) : "memory");
    __asm__ volatile("dsb ish" : : : "memory");
    if (!(type & NEEDS_NO_INVALIDATION)) {
        for (uint64_t at = (uintptr_t)start & -code_line; at < end; at += code_line)
            __asm__ volatile("ic ivau, %0" : : "r"(at) : "memory");
        __asm__ volatile("dsb ish" : : : "memory");
    }
    __asm__ volatile("isb" : : : "memory");
}

#endif

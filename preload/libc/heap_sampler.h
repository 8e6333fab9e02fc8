/* Chooses the heap blocks to report, and remembers them until they are released. */
#ifndef PRELOAD_LIBC_HEAP_SAMPLER_H
#define PRELOAD_LIBC_HEAP_SAMPLER_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { HEAP_LARGE_BYTES = 16 * 1024, HEAP_FILTER_SLOTS = 16384 };

struct heap_thread {
    int64_t countdown; /* bytes of small blocks until the next is considered */
    bool has_allocated;
};

/* Initial-exec, because the other models may call malloc. */
extern __thread struct heap_thread heap_thread
    __attribute__((tls_model("initial-exec"), visibility("hidden")));
/* Whether any reported block has the same low bits of address. Every `free` reads it, so it is
 * kept to a bit each, which stays in the processor's cache. */
extern _Atomic uint64_t heap_filter[HEAP_FILTER_SLOTS / 64] __attribute__((visibility("hidden")));

/* Where the allocator was called. */
struct heap_site {
    uintptr_t caller;
    /* Of a live function of the shim: its saved frame pointer and return address, and its caller's
     * stack pointer. */
    const uintptr_t *frame;
    const void *stack_pointer;
};

#define SITE(caller) ((struct heap_site){caller, __builtin_frame_address(0), __builtin_dwarf_cfa()})

/* Counts a block, and says whether that was all there is to do. Never in a thread's first call. */
static inline bool heap_passes_over(size_t bytes)
{
    return __builtin_expect(bytes < HEAP_LARGE_BYTES, 1) &&
           __builtin_expect((heap_thread.countdown -= (int64_t)bytes) > 0, 1);
}

static inline size_t heap_filter_slot(uintptr_t block)
{
    return block / 16 % HEAP_FILTER_SLOTS;
}

static inline bool heap_may_be_reported(uintptr_t block)
{
    size_t slot = heap_filter_slot(block);
    uint64_t bits = atomic_load_explicit(&heap_filter[slot / 64], memory_order_relaxed);
    return __builtin_expect((bits >> slot % 64 & 1) != 0, 0);
}

/* For a new block that was not passed over. */
void heap_consider(uintptr_t block, size_t bytes, struct heap_site site);
/* Call before the allocator may reuse the address. Gives 0 if the block was not reported, and else
 * a ticket for one of the three functions below. */
uint64_t heap_forget(uintptr_t block);
void heap_report_release(uint64_t ticket);
/* The forgotten block is now `block`. */
void heap_report_resize(uint64_t ticket, uintptr_t block, size_t bytes, struct heap_site site);
/* The forgotten block stays as it was. */
void heap_remember(uint64_t ticket);

#endif

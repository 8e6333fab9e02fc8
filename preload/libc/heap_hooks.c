/* The interposed allocation functions. Each does a little counting and jumps to the next
 * allocator; only a block that may be reported takes the longer way. */
#include "mrcprof/base.h"
#include "preload/libc/heap_next.h"
#include "preload/libc/heap_sampler.h"

#define CALLER ((uintptr_t)__builtin_return_address(0))
#define OUT_OF_LINE static __attribute__((noinline))
#define IN_LINE static inline __attribute__((always_inline))

/* The assembler name keeps the compiler's knowledge of malloc and its prototypes out of this. */
#define HOOK(identifier, symbol)                         \
    MRC_API heap_call hook_##identifier __asm__(symbol); \
    uintptr_t hook_##identifier(uintptr_t first, uintptr_t second, uintptr_t third)

IN_LINE heap_call *known_next(enum heap_function function)
{
    return atomic_load_explicit(&heap_next.calls[function], memory_order_relaxed);
}

OUT_OF_LINE uintptr_t allocate_slowly(uintptr_t first, uintptr_t second, uintptr_t third,
                                      enum heap_function function, size_t bytes, uintptr_t caller)
{
    uintptr_t result = heap_find_next(function)(first, second, third);
    if (function == HEAP_POSIX_MEMALIGN)
        heap_consider((int)result == 0 ? *(uintptr_t *)first : 0, bytes, SITE(caller));
    else if (function < HEAP_NEW || !heap_next.new_calls_malloc)
        heap_consider(result, bytes, SITE(caller));
    return result;
}

OUT_OF_LINE uintptr_t release_slowly(uintptr_t block, uintptr_t second, uintptr_t third,
                                     enum heap_function function)
{
    uint64_t ticket = heap_forget(block);
    if (ticket)
        heap_report_release(ticket);
    heap_call *next = known_next(function);
    return (next ? next : heap_find_next(function))(block, second, third);
}

OUT_OF_LINE uintptr_t resize_slowly(uintptr_t old, size_t bytes, uintptr_t caller)
{
    uint64_t ticket = heap_forget(old);
    uintptr_t block = heap_find_next(HEAP_REALLOC)(old, bytes, 0);
    if (!ticket) {
        if (!heap_passes_over(bytes))
            heap_consider(block, bytes, SITE(caller));
    } else if (block) {
        heap_report_resize(ticket, block, bytes, SITE(caller));
    } else if (bytes) {
        heap_remember(ticket);
    } else {
        heap_report_release(ticket);
    }
    return block;
}

IN_LINE uintptr_t allocate(uintptr_t first, uintptr_t second, uintptr_t third,
                           enum heap_function function, size_t bytes)
{
    /* A thread's first block is never passed over, so the next allocator is known by then. */
    bool counted_in_malloc =
        function >= HEAP_NEW &&
        atomic_load_explicit(&heap_next.new_calls_malloc, memory_order_relaxed);
    if ((counted_in_malloc || heap_passes_over(bytes)) &&
        (function < HEAP_NEW || known_next(function)))
        return known_next(function)(first, second, third);
    return allocate_slowly(first, second, third, function, bytes, CALLER);
}

IN_LINE uintptr_t release(uintptr_t block, uintptr_t second, uintptr_t third,
                          enum heap_function function)
{
    heap_call *next = known_next(function);
    if (__builtin_expect(next && !heap_may_be_reported(block), 1))
        return next(block, second, third);
    return release_slowly(block, second, third, function);
}

#define ALLOCATING_HOOK(identifier, symbol, bytes)                       \
    HOOK(identifier, symbol)                                             \
    {                                                                    \
        return allocate(first, second, third, HEAP_##identifier, bytes); \
    }
#define NEW_HOOK(identifier, symbol) ALLOCATING_HOOK(identifier, symbol, first)
#define RELEASING_HOOK(identifier, symbol)                       \
    HOOK(identifier, symbol)                                     \
    {                                                            \
        return release(first, second, third, HEAP_##identifier); \
    }

ALLOCATING_HOOK(MALLOC, "malloc", first)
ALLOCATING_HOOK(CALLOC, "calloc", (first * second))
ALLOCATING_HOOK(MEMALIGN, "memalign", second)
ALLOCATING_HOOK(ALIGNED_ALLOC, "aligned_alloc", second)
ALLOCATING_HOOK(POSIX_MEMALIGN, "posix_memalign", third)
ALLOCATING_HOOK(VALLOC, "valloc", first)
HEAP_NEW_OPERATORS(NEW_HOOK)
RELEASING_HOOK(FREE, "free")
HEAP_DELETE_OPERATORS(RELEASING_HOOK)

HOOK(REALLOC, "realloc")
{
    if (heap_may_be_reported(first))
        return resize_slowly(first, second, CALLER);
    return allocate(first, second, third, HEAP_REALLOC, second);
}

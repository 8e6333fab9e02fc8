/* The hooks of an agent that was not preloaded, and so has no thread-local storage.
 *
 * Only large blocks are reported. A sampled small block stands for its neighbours, and here most of
 * those are older than the agent, and from other sites. */
#include <linux/futex.h>

#include "preload/heap_redirection.h"

#include "preload/libc/heap_next.h"
#include "preload/libc/heap_sampler.h"
#include "sampler/sender.h"
#include "sampler/system.h"

#define CALLER ((uintptr_t)__builtin_return_address(0))

static struct heap_slots redirected;

static heap_call *original(int function)
{
    return (heap_call *)redirected.originals[function];
}

static int read_channel_clock(clockid_t clock, struct timespec *now)
{
    (void)clock;
    uint64_t now_ns = sender_time();
    *now = (struct timespec){(time_t)(now_ns / NS_PER_S), (long)(now_ns % NS_PER_S)};
    return 0;
}

__attribute__((noinline)) static uintptr_t call_slowly(uintptr_t first, uintptr_t second,
                                                       uintptr_t third, int function, size_t bytes,
                                                       uintptr_t caller)
{
    bool releases = function == REDIRECTED_free || function == REDIRECTED_realloc;
    uint64_t ticket = releases ? heap_forget(first) : 0;
    if (ticket && function == REDIRECTED_free)
        heap_report_release(ticket);
    uintptr_t result = original(function)(first, second, third), block = result;
    if (function == REDIRECTED_free)
        return result;
    if (function == REDIRECTED_posix_memalign)
        block = (int)result == 0 ? *(uintptr_t *)first : 0;
    if (ticket && !block && bytes)
        heap_remember(ticket);
    else if (ticket && bytes >= HEAP_LARGE_BYTES)
        heap_report_resize(ticket, block, bytes, SITE(caller));
    else if (ticket)
        heap_report_release(ticket);
    else if (bytes >= HEAP_LARGE_BYTES)
        heap_consider(block, bytes, SITE(caller));
    return result;
}

#define HOOK(name, bytes, released)                                                                \
    static uintptr_t hook_##name(uintptr_t first, uintptr_t second, uintptr_t third)               \
    {                                                                                              \
        if ((size_t)(bytes) < HEAP_LARGE_BYTES && !((released) && heap_may_be_reported(released))) \
            return original(REDIRECTED_##name)(first, second, third);                              \
        return call_slowly(first, second, third, REDIRECTED_##name, bytes, CALLER);                \
    }

HOOK(free, 0, first)
HOOK(malloc, first, 0)
HOOK(calloc, (first * second), 0)
HOOK(realloc, second, first)
HOOK(memalign, second, 0)
HOOK(aligned_alloc, second, 0)
HOOK(posix_memalign, third, 0)

#define HOOK_ADDRESS(name) hook_##name,
static heap_call *const hooks[] = {REDIRECTED_FUNCTIONS(HOOK_ADDRESS)};

/* The kernel adds 0 to the word, atomically, and wakes nobody. */
static bool is_writable(uint64_t address)
{
    uint32_t unused = 0;
    return SYS(futex, &unused, FUTEX_WAKE_OP_PRIVATE, 0, 0, address,
               FUTEX_OP(FUTEX_OP_ADD, 0, FUTEX_OP_CMP_EQ, 0)) >= 0;
}

/* Other threads are calling through the slot, which the loader may have made read-only. */
static bool replace(uint64_t address, uint64_t from, uint64_t to)
{
    _Atomic uint64_t *slot = (_Atomic uint64_t *)address;
    uint64_t page = page_start(address);
    if (!is_readable(address) || *slot != from)
        return false;
    bool was_writable = is_writable(address);
    if (!was_writable && SYS(mprotect, page, PAGE_BYTES, PROT_READ | PROT_WRITE))
        return false;
    bool replaced = atomic_compare_exchange_strong(slot, &from, to);
    if (!was_writable)
        SYS(mprotect, page, PAGE_BYTES, PROT_READ);
    return replaced;
}

void heap_redirect(const struct heap_slots *slots)
{
    if (slots->count)
        heap_next.read_clock = read_channel_clock;
    for (uint32_t i = 0; i < slots->count && redirected.count < MAX_HEAP_SLOTS; i++) {
        struct heap_slot slot = slots->slots[i];
        if (!redirected.originals[slot.function])
            redirected.originals[slot.function] = slots->originals[slot.function];
        if (replace(slot.address, redirected.originals[slot.function],
                    (uintptr_t)hooks[slot.function]))
            redirected.slots[redirected.count++] = slot;
    }
}

void heap_restore(void)
{
    while (redirected.count) {
        struct heap_slot slot = redirected.slots[--redirected.count];
        replace(slot.address, (uintptr_t)hooks[slot.function], redirected.originals[slot.function]);
    }
}

#include "sampler/burst/slot.h"

#include "sampler/burst/machine.h"
#include "sampler/sender.h"
#include "sampler/system.h"

enum {
    MAX_SLOTS = 1024,
    MAX_SAMPLING_SLOTS = 64,
    MEMORY_BASE = 17 << 20,
    MEMORY_PER_THREAD = 128 << 10,
    LONG_SLEEP_NS = 50 * NS_PER_MS,
    STACK_READY_BYTES = 4 * PAGE_BYTES,
};

enum {
    /* The first mapping holds the cache's tables, the slot's state and its stack. */
    BASE_BYTES = CACHE_TABLES_BYTES + SLOT_CODE,
    SLOT_SPAN_BYTES = HUGE_PAGE_BYTES + CACHE_SPAN_BYTES,
};

_Static_assert(sizeof(struct slot) <= SLOT_CODE / 2, "a slot leaves room for its stack");
_Static_assert(BASE_BYTES % LARGEST_PAGE_BYTES == 0, "a slot is whole pages");
_Static_assert(BASE_BYTES % (LOOKUP_ENTRIES * sizeof(uint64_t)) == 0, "the tables are aligned");

static struct place {
    struct slot *_Atomic slot;
    _Atomic bool taken; /* by a slot of this process; else any mapping is a parent's */
    struct extents mapped;
} places[MAX_SLOTS];
static _Atomic unsigned used;
/* Threads that are looking at slots which they do not hold. None may be unmapped meanwhile. */
static _Atomic unsigned visitors;

/* NULL while it is being made. */
static struct slot *slot_at(unsigned index)
{
    struct slot *slot = places[index].slot;
    return slot && slot->holder ? slot : NULL;
}

static uint8_t *code_of(struct slot *slot)
{
    return (uint8_t *)slot + SLOT_CODE;
}

struct slot *slot_containing(uint64_t address)
{
    for (unsigned index = 0; index < used; index++) {
        struct slot *slot = places[index].slot;
        uint64_t offset = address - (uintptr_t)slot;
        if (slot && offset < SLOT_SPAN_BYTES &&
            (offset < SLOT_CODE || cache_has_code_at(&places[index].mapped, offset - SLOT_CODE)))
            return slot;
    }
    return NULL;
}

/* A slot grows in place, and reserving its room would count against the program's limits. So it
 * lies far below where the kernel is putting mappings, and only nearer if that is taken. */
static struct slot *map_slot(unsigned index)
{
    enum { FARTHEST_SHIFT = 7, NEAREST_SHIFT = 15 };
    for (int shift = FARTHEST_SHIFT; shift <= NEAREST_SHIFT; shift += 2) {
        uintptr_t top = (uintptr_t)places - ((uintptr_t)places >> shift);
        uintptr_t code = top - top % HUGE_PAGE_BYTES - (uintptr_t)index * SLOT_SPAN_BYTES;
        if (cache_map_at((uint8_t *)code - BASE_BYTES, BASE_BYTES, PROT_READ | PROT_WRITE))
            return (struct slot *)(code - SLOT_CODE);
    }
    return NULL;
}

/* False if another thread may still be looking at it. */
static bool unmap_slot(struct place *place)
{
    struct slot *slot = atomic_exchange(&place->slot, NULL);
    if (slot && visitors) {
        place->slot = slot;
        return false;
    }
    if (slot) {
        cache_unmap(code_of(slot), &place->mapped);
        unmap_private(code_of(slot) - BASE_BYTES, BASE_BYTES);
    }
    return true;
}

static unsigned most_slots(void)
{
    if (sender.settings.full)
        return MAX_SLOTS;
    /* Enough for every thread that can be running, and for some that were preempted. */
    uint64_t wanted = 2 * (uint64_t)sender.settings.cpus + 4;
    return wanted < MAX_SAMPLING_SLOTS ? (unsigned)wanted : MAX_SAMPLING_SLOTS;
}

static struct place *take_place(void)
{
    for (unsigned index = 0; index < most_slots(); index++) {
        if (places[index].taken || atomic_exchange(&places[index].taken, true))
            continue;
        for (unsigned seen = used; seen <= index;)
            atomic_compare_exchange_strong(&used, &seen, index + 1);
        return &places[index];
    }
    return NULL;
}

static struct slot *create_slot(struct thread *thread)
{
    struct place *place = take_place();
    if (!place)
        return NULL;
    struct slot *slot = place->slot ?: map_slot((unsigned)(place - places));
    place->slot = slot;
    if (!slot ||
        !cache_init(&slot->cache, code_of(slot) - BASE_BYTES, code_of(slot), &place->mapped)) {
        unmap_slot(place);
        place->taken = false;
        return NULL;
    }
    /* The stack ends a page short of the code, since stores near running code are slow. */
    slot->stack_top = (uintptr_t)slot + SLOT_CODE - PAGE_BYTES;
    SYS(madvise, slot, offsetof(struct slot, continuous), MADV_POPULATE_WRITE);
    SYS(madvise, slot->stack_top - STACK_READY_BYTES, STACK_READY_BYTES, MADV_POPULATE_WRITE);
    machine_init_slot(slot);
    caches_limit_memory(sender.settings.full
                            ? UINT64_MAX
                            : MEMORY_BASE + (uint64_t)threads_used() * MEMORY_PER_THREAD);
    slot->holder = thread;
    return slot;
}

/* Give it back by parking it with its holder. */
static bool slot_take_parked(struct slot *slot)
{
    struct slot *expected = slot;
    struct thread *holder = slot->holder;
    return holder && atomic_compare_exchange_strong(&holder->ticket, &expected, NULL);
}

void slot_park(struct slot *slot, struct thread *thread)
{
    slot->holder = thread;
    thread->ticket = slot;
}

struct slot *slot_keep_if_active(struct slot *slot)
{
    if (slot)
        slot->holder->in_slot = slot->burst.active;
    if (!slot || slot->burst.active)
        return slot;
    slot_park(slot, slot->holder);
    return NULL;
}

/* Takes a slot that is idle, or whose thread has been asleep in a burst since before `asleep_by`.
 */
static struct slot *take_any_parked(uint64_t asleep_by)
{
    struct slot *taken = NULL;
    visitors++;
    for (unsigned index = 0; !taken && index < used; index++) {
        struct slot *slot = slot_at(index);
        if (slot && (!slot->burst.active || slot->left < asleep_by) && slot_take_parked(slot))
            taken = slot;
    }
    visitors--;
    return taken;
}

struct slot *slot_acquire(struct thread *thread)
{
    bool full = sender.settings.full;
    uint64_t long_sleep = ((uint64_t)LONG_SLEEP_NS << 32) / (sender.settings.ns_per_tick | 1);
    struct slot *slot = atomic_exchange(&thread->ticket, NULL);
    if (!slot)
        slot = take_any_parked(full ? 0 : read_ticks() - long_sleep);
    if (!slot) {
        uint64_t began_ns = clock_ns(CLOCK_THREAD_CPUTIME_ID);
        sender_prepare();
        slot = create_slot(thread);
        governor_bill(clock_ns(CLOCK_THREAD_CPUTIME_ID) - began_ns);
    }
    if (!slot)
        slot = take_any_parked(UINT64_MAX);
    if (slot)
        slot->holder = thread;
    return slot;
}

/* New code at an old address can only be reached through an indirect branch, so wiping the lookup
 * tables keeps even a running slot out of what is stale. */
static void interrupt_all(bool invalidates)
{
    visitors++;
    for (unsigned index = 0; index < used; index++) {
        struct slot *slot = slot_at(index);
        if (slot && invalidates && !atomic_exchange(&slot->stale, true))
            cache_wipe_lookup(&slot->cache);
        if (slot)
            slot->limit = 0;
    }
    visitors--;
}

void slots_interrupt(void)
{
    interrupt_all(false);
}

void slots_invalidate(void)
{
    interrupt_all(true);
}

void slots_forget(void)
{
    for (unsigned index = 0; index < used; index++)
        places[index].taken = false;
    visitors = 0;
}

bool slots_retire(void)
{
    bool all = true;
    for (unsigned index = 0; index < used; index++) {
        struct place *place = &places[index];
        if (!atomic_exchange(&place->taken, true)) {
            all &= unmap_slot(place);
            place->taken = false;
            continue;
        }
        struct slot *slot = slot_at(index);
        if (!slot || !slot_take_parked(slot)) {
            all = false;
        } else if (unmap_slot(place)) {
            place->taken = false;
        } else {
            slot->burst.active = false;
            slot_park(slot, &slot->shelf);
            all = false;
        }
    }
    return all;
}

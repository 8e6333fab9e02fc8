/* Small blocks are sampled by bytes. Large ones are all reported until their site has made many of
 * about that size. Either way the sampling thins out as reports pile up, and recovers with time.
 * When the whole run is traced, blocks of every size are sampled far more densely. */
#include "preload/libc/heap_sampler.h"

#include <sys/mman.h>
#include <sys/param.h>

#include "base/random.h"
#include "base/table.h"
#include "preload/agent.h"
#include "preload/libc/meter.h"
#include "preload/libc/stack_copy.h"
#include "protocol/addresses.h"
#include "protocol/blame_records.h"
#include "sampler/memory.h"

enum {
    SMALL_PERIOD = 128 * 1024,
    SMALL_PRICE_MS = 100,
    SMALL_REPORTS_PER_HALVING = 24,
    DENSEST_PERIOD = 128,
    DENSE_RELEASE_PRICE_MS = 1,
    DENSE_RELEASES_PER_HALVING = 256,
    MOST_DENSE_REPORTS = 20000,
    SITE_BITS = 8,
    SITE_PRICE_MS = 100,
    SITE_FREE_REPORTS = 32,
    SITE_REPORTS_PER_HALVING = 8,
    LARGE_PRICE_MS = 10,
    LARGE_DEBT_PER_SIZE_CLASS = 64,
    LARGE_COST_IN_SMALL = 16, /* it reads the clock and its site's meter */
    MOST_HALVINGS = 24,
    BUCKET_BITS = 11,
    SLOTS = 16,
    ADDRESS_BITS = 48,
    SMALL_STACK_BYTES = 1024,
    LARGE_STACK_BYTES = 2048,
};

__thread struct heap_thread heap_thread __attribute__((tls_model("initial-exec")));
_Alignas(64) _Atomic uint64_t heap_filter[HEAP_FILTER_SLOTS / 64];

/* A ticket is a block's address, with its rough size above. Slots come first in the layout, so
 * that a program with few reported blocks touches few pages. */
struct tables {
    _Atomic uint8_t filter_counts[HEAP_FILTER_SLOTS];
    _Atomic uint16_t occupied[1 << BUCKET_BITS]; /* a bit for each slot */
    _Atomic uint64_t tickets[SLOTS][1 << BUCKET_BITS];
};

static struct tables *_Atomic tables; /* mapped at the first report */
static struct meter small_meter, release_meter, large_meter, site_meters[1 << SITE_BITS];

static _Atomic uint32_t remembered;

static unsigned size_class(size_t bytes)
{
    return 63 - (unsigned)__builtin_clzll(bytes | 16);
}

/* The size is kept to within a sixteenth. */
static uint64_t ticket_for(uintptr_t block, size_t bytes)
{
    uint64_t rough_size = size_class(bytes) << 4 | (bytes >> (size_class(bytes) - 4) & 15);
    return rough_size << ADDRESS_BITS | block;
}

static uintptr_t block_of(uint64_t ticket)
{
    return ticket & (((uint64_t)1 << ADDRESS_BITS) - 1);
}

static size_t bucket_of(uintptr_t block)
{
    return mrc_slot_among(block, BUCKET_BITS);
}

/* A count that has reached its limit stays there. Another thread may change it while its bit is
 * being written, so it is read again afterwards. */
static void count_in_filter(uintptr_t block, int change)
{
    size_t slot = heap_filter_slot(block);
    uint64_t bit = (uint64_t)1 << slot % 64;
    uint8_t count = tables->filter_counts[slot];
    while (count != UINT8_MAX &&
           !atomic_compare_exchange_weak(&tables->filter_counts[slot], &count, count + change))
        continue;
    do {
        if ((count = tables->filter_counts[slot]))
            heap_filter[slot / 64] |= bit;
        else
            heap_filter[slot / 64] &= ~bit;
    } while (!count != !tables->filter_counts[slot]);
}

static bool has_tables(void)
{
    struct tables *none = NULL,
                  *fresh = tables ? NULL : map_private(sizeof *fresh, PROT_READ | PROT_WRITE);
    if (fresh && !atomic_compare_exchange_strong(&tables, &none, fresh))
        unmap_private(fresh, sizeof *fresh);
    return tables;
}

static bool remember(uint64_t ticket)
{
    size_t bucket = bucket_of(block_of(ticket));
    for (unsigned slot = 0; slot < SLOTS; slot++) {
        uint16_t bit = (uint16_t)(1U << slot);
        if (!(atomic_fetch_or(&tables->occupied[bucket], bit) & bit)) {
            tables->tickets[slot][bucket] = ticket;
            count_in_filter(block_of(ticket), 1);
            remembered++;
            return true;
        }
    }
    return false;
}

void heap_remember(uint64_t ticket)
{
    if (!remember(ticket))
        heap_report_release(ticket);
}

uint64_t heap_forget(uintptr_t block)
{
    block = untagged(block);
    size_t bucket = bucket_of(block);
    for (unsigned slots = block && tables ? tables->occupied[bucket] : 0; slots;
         slots &= slots - 1) {
        int slot = __builtin_ctz(slots);
        uint64_t ticket = tables->tickets[slot][bucket];
        if (block_of(ticket) == block) {
            tables->tickets[slot][bucket] = 0;
            count_in_filter(block, -1);
            remembered--;
            atomic_fetch_and(&tables->occupied[bucket], (uint16_t) ~(1U << slot));
            return ticket;
        }
    }
    return 0;
}

void heap_report_release(uint64_t ticket)
{
    struct release_record record = {block_of(ticket)};
    if (!agent_is_recording())
        return;
    if (agent_traces_whole_run())
        meter_charge(&release_meter, agent_now_ms(), DENSE_RELEASE_PRICE_MS);
    agent_send(RECORD_RELEASE, &record, sizeof record);
}

/* The record lies on the stack, so what follows it in memory is the very stack that it has to
 * carry. Nothing is copied here, and a small stack is not strained. */
static void report(uintptr_t block, size_t bytes, uint64_t period, struct heap_site site)
{
    block = untagged(block);
    heap_forget(block); /* in case it was released behind the shim's back */
    if (block >> ADDRESS_BITS || !has_tables() || !remember(ticket_for(block, bytes)))
        return;
    struct allocation_record record = {
        .address = block, .bytes = bytes, .period = period, .caller = site.caller};
    record.stack.registers[REGISTER_FRAME] = site.frame[0];
    record.stack.registers[REGISTER_SP] = (uintptr_t)site.stack_pointer;
    record.stack.pc = site.frame[1] - 1;
    record.stack.copied_from = (uintptr_t)(&record + 1);
    size_t stack_bytes = stack_readable_bytes(
        record.stack.copied_from, bytes < HEAP_LARGE_BYTES ? SMALL_STACK_BYTES : LARGE_STACK_BYTES);
    const void *payload = &record;
    __asm__("" : "+r"(payload) : : "memory"); /* hides the record's size from the compiler */
    agent_send(RECORD_ALLOCATION, payload, sizeof record + stack_bytes);
}

/* Threads are told apart by their stacks, since an attached agent has no thread-local storage. Two
 * that share a state may draw the same number, which does no harm. */
static uint32_t next_random(void)
{
    enum { STATE_BITS = 4 };
    static struct {
        _Alignas(64) _Atomic uint64_t value;
    } states[1 << STATE_BITS];
    uintptr_t stack = (uintptr_t)__builtin_frame_address(0) >> 20;
    _Atomic uint64_t *shared = &states[mrc_slot_among(stack, STATE_BITS)].value;
    uint64_t state = atomic_load_explicit(shared, memory_order_relaxed) ?: stack,
             drawn = mrc_draw(&state);
    atomic_store_explicit(shared, state, memory_order_relaxed);
    return (uint32_t)drawn;
}

/* True once in 2^halvings calls. */
static bool survives(uint64_t halvings)
{
    return halvings <= MOST_HALVINGS && (uint64_t)next_random() >> (32 - halvings) == 0;
}

static bool samples_densely(void)
{
    /* Once the agent has stopped, even reading its clock may be forbidden. */
    return agent_traces_whole_run() && agent_is_recording() && remembered < MOST_DENSE_REPORTS;
}

/* Bytes from one report to the next. With the cube, a heap of 1 MiB has about 2,500 reported
 * blocks, and one of 1 GiB has 16,000. Reports of blocks that are soon released thin it further. */
static uint64_t dense_period(void)
{
    uint64_t blocks = remembered;
    uint64_t halvings = meter_debt(&release_meter, agent_now_ms(), DENSE_RELEASE_PRICE_MS) /
                        DENSE_RELEASES_PER_HALVING;
    return MAX((uint64_t)DENSEST_PERIOD << MIN(halvings, MOST_HALVINGS - 1),
               blocks * blocks * blocks >> 24);
}

static void consider_small(uintptr_t block, size_t bytes, struct heap_site site)
{
    bool is_dense = samples_densely();
    uint64_t period = is_dense ? dense_period() : SMALL_PERIOD;
    bool first_in_thread = !heap_thread.has_allocated;
    heap_thread.has_allocated = true;
    /* A random period cannot fall in step with a loop that allocates from several sites. */
    heap_thread.countdown = 1 + next_random() % (2 * period);
    if (!block || (first_in_thread && (int64_t)bytes < heap_thread.countdown) ||
        !agent_is_recording())
        return;
    if (is_dense) {
        /* The period tells how far the block speaks for its neighbours, and freed memory leaves
         * gaps. */
        report(block, bytes, MAX(period, SMALL_PERIOD), site);
        return;
    }
    /* A block comes here with a chance that goes with its size, so it stands for this many. */
    agent_bill_allocations(SMALL_PERIOD / (bytes | 1));
    uint64_t now_ms = meter_now_ms();
    uint64_t halvings =
        meter_debt(&small_meter, now_ms, SMALL_PRICE_MS) / SMALL_REPORTS_PER_HALVING;
    if (!survives(halvings))
        return;
    meter_charge(&small_meter, now_ms, SMALL_PRICE_MS);
    report(block, bytes, (uint64_t)SMALL_PERIOD << halvings, site);
}

/* Larger blocks may run up more debt, so a flood of smaller ones does not hide them. */
static bool affords_large(size_t bytes, uint64_t now_ms)
{
    uint64_t allowance = 4 + size_class(bytes / HEAP_LARGE_BYTES * 16) - size_class(16);
    if (meter_debt(&large_meter, now_ms, LARGE_PRICE_MS) >= allowance * LARGE_DEBT_PER_SIZE_CLASS)
        return false;
    meter_charge(&large_meter, now_ms, LARGE_PRICE_MS);
    return true;
}

static void consider_large(uintptr_t block, size_t bytes, struct heap_site site)
{
    if (!block || !agent_is_recording())
        return;
    uint64_t period = samples_densely() ? dense_period() : UINT64_MAX;
    if (bytes >= period || (period < UINT64_MAX && next_random() % period < bytes)) {
        report(block, bytes, bytes < period ? period : 0, site);
        return;
    }
    uint64_t key = site.caller * 64 + size_class(bytes);
    struct meter *meter = &site_meters[mrc_slot_among(key, SITE_BITS)];
    uint64_t now_ms = meter_now_ms();
    uint64_t debt = meter_debt(meter, now_ms, SITE_PRICE_MS);
    uint64_t halvings =
        debt < SITE_FREE_REPORTS ? 0 : 1 + (debt - SITE_FREE_REPORTS) / SITE_REPORTS_PER_HALVING;
    if (!survives(halvings))
        return;
    agent_bill_allocations((uint64_t)LARGE_COST_IN_SMALL << halvings);
    if (!affords_large(bytes, now_ms))
        return;
    meter_charge(meter, now_ms, SITE_PRICE_MS);
    report(block, bytes, halvings ? bytes << halvings : 0, site);
}

void heap_consider(uintptr_t block, size_t bytes, struct heap_site site)
{
    if (!agent_start_early())
        return;
    if (bytes < HEAP_LARGE_BYTES)
        consider_small(block, bytes, site);
    else
        consider_large(block, bytes, site);
}

/* A large block is followed as it grows, or an array built by many small steps would be lost. */
void heap_report_resize(uint64_t ticket, uintptr_t block, size_t bytes, struct heap_site site)
{
    if (ticket == ticket_for(untagged(block), bytes)) {
        heap_remember(ticket);
        return;
    }
    heap_report_release(ticket);
    if (bytes >= HEAP_LARGE_BYTES) {
        if (agent_is_recording() && affords_large(bytes, meter_now_ms()))
            report(block, bytes, 0, site);
    } else if (!heap_passes_over(bytes)) {
        consider_small(block, bytes, site);
    }
}

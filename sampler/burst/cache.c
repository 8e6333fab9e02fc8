#include "sampler/burst/cache.h"

#include <stdatomic.h>
#include <string.h>
#include <sys/param.h>

#include "protocol/records.h"
#include "sampler/burst/layout.h"
#include "sampler/burst/switch.h"
#include "sampler/system.h"

enum { KIB = 1024, MIB = 1024 * KIB, TABLE_BYTES = LOOKUP_ENTRIES * sizeof(uint64_t) };

/* `spare` is more than one block can need. Pages are asked for `step` at a time, which costs far
 * less than a fault for each. A huge page can take a virtual machine 3 ms to supply, so only the
 * code, which it also makes faster, gets one before it is likely to fill it. */
static const struct {
    uint32_t capacity, spare, step, huge_from;
} sizes[AREAS] = {
    [AREA_CODE] = {32 * MIB, 8 * KIB, 64 * KIB, 256 * KIB},
    [AREA_STUBS] = {12 * MIB, 4 * KIB, 32 * KIB, 2 * MIB},
    [AREA_MARKS] = {48 * MIB, 12 * KIB, 64 * KIB, 2 * MIB},
    [AREA_EXITS] = {12 * MIB, 4 * KIB, 32 * KIB, 2 * MIB},
    [AREA_BLOCKS] = {8 * MIB, 64, 16 * KIB},
    [AREA_SITES] = {8 * MIB, 2 * KIB, 16 * KIB},
    [AREA_TAGS] = {(MAX_TAGS + 1) * sizeof(struct tag), 512, 8 * KIB},
    [AREA_OPERANDS] = {MIB, 256, 8 * KIB},
};

static uint32_t step_of(enum area area)
{
    return MAX(sizes[area].step, (uint32_t)page_bytes());
}

enum { PRESENCE_BITS = 13 };

struct bucket {
    uint32_t first : 32 - PRESENCE_BITS; /* a block's index plus one */
    uint32_t present : PRESENCE_BITS;    /* a bit for each block, chosen by its key */
};

enum { MOST_HUGE_BYTES = 14 * MIB, FIRST_SHAPES_BYTES = 48 * KIB };
enum { FIXED_BYTES = MODES * TABLE_BYTES + BLOCK_BUCKETS * sizeof(struct bucket) };
enum { TABLES_HELD_BYTES = FIXED_BYTES + FIRST_SHAPES_BYTES }; /* the rest is seldom touched */

_Static_assert(FIXED_BYTES + SHAPES_BYTES <= CACHE_TABLES_BYTES, "the tables fit");

static _Atomic uint64_t memory_held, memory_limit = UINT64_MAX;

uint64_t caches_memory(void)
{
    return memory_held;
}

void caches_limit_memory(uint64_t bytes)
{
    memory_limit = bytes;
}

bool cache_has_code_at(const struct extents *mapped, uint64_t offset)
{
    return offset < mapped->bytes[AREA_CODE] ||
           offset - sizes[AREA_CODE].capacity < mapped->bytes[AREA_STUBS];
}

void cache_wipe_lookup(const struct cache *cache)
{
    uint64_t missed =
        (uintptr_t)cache_code(cache, label_distance(slot_template, slot_lookup_missed));
    volatile uint64_t *entries = cache->lookup_tables;
    for (size_t at = 0; at < MODES * LOOKUP_ENTRIES; at++)
        entries[at] = missed;
}

bool cache_map_at(uint8_t *where, size_t bytes, int protection)
{
    void *memory = map_private_near(where, bytes, protection);
    if (memory == where && !SYS(madvise, memory, bytes, MADV_WIPEONFORK)) {
        SYS(madvise, memory, bytes, MADV_NOHUGEPAGE);
        return true;
    }
    if (memory)
        unmap_private(memory, bytes);
    return false;
}

static void shrink(uint8_t *start, _Atomic uint32_t *mapped, uint32_t kept)
{
    uint32_t bytes = *mapped;
    if (bytes <= kept)
        return;
    *mapped = kept;
    unmap_private(start + kept, bytes - kept);
    memory_held -= bytes - kept;
}

void cache_unmap(uint8_t *code, struct extents *mapped)
{
    memory_held -= mapped->bytes[AREA_CODE] ? TABLES_HELD_BYTES : 0;
    for (int area = 0; area < AREAS; code += sizes[area++].capacity)
        shrink(code, &mapped->bytes[area], 0);
}

void cache_empty(struct cache *cache)
{
    if (cache->areas[AREA_BLOCKS].used)
        memset(cache->buckets, 0, BLOCK_BUCKETS * sizeof(struct bucket));
    memset(cache->readable_pages, 0, sizeof cache->readable_pages);
    cache->readable_keys = cache->sites_sent = 0;
    for (int area = 0; area < AREAS; area++) {
        struct arena *arena = &cache->areas[area];
        shrink(arena->start, &cache->mapped->bytes[area], step_of(area));
        arena->used = 0;
    }
    cache->areas[AREA_CODE].used = label_distance(slot_template, slot_template_end);
    cache->areas[AREA_TAGS].used = sizeof(struct tag);
    cache_wipe_lookup(cache);
    cache->trace = (struct trace){0};
    cache->generation++;
}

bool cache_init(struct cache *cache, uint8_t *tables, uint8_t *code, struct extents *mapped)
{
    for (int area = 0; area < AREAS; code += sizes[area++].capacity)
        cache->areas[area] = (struct arena){.start = code};
    SYS(madvise, tables, TABLES_HELD_BYTES, MADV_POPULATE_WRITE);
    cache->mapped = mapped;
    cache->lookup_tables = (uint64_t *)tables;
    cache->buckets = (struct bucket *)(tables + MODES * TABLE_BYTES);
    cache->shapes = (struct shapes *)(tables + FIXED_BYTES);
    cache_empty(cache);
    if (!cache_reserve(cache))
        return false;
    size_t template_bytes = label_distance(slot_template, slot_template_end);
    memcpy(cache_code(cache, 0), slot_template, template_bytes);
    sync_instructions(cache_code(cache, 0), template_bytes);
    return true;
}

static bool is_due_for_huge_page(enum area area, uint32_t mapped)
{
    uint32_t huge_from = sizes[area].huge_from;
    uint64_t most = area == AREA_CODE ? memory_limit : MIN(memory_limit, MOST_HUGE_BYTES);
    return huge_from &&
           (mapped == huge_from || (mapped > huge_from && mapped % HUGE_PAGE_BYTES == 0)) &&
           memory_held + HUGE_PAGE_BYTES <= most;
}

static bool grow(struct cache *cache, enum area area, uint32_t bytes)
{
    uint8_t *end = cache->areas[area].start + cache->mapped->bytes[area];
    int protection = PROT_READ | PROT_WRITE | (area <= AREA_STUBS ? PROT_EXEC : 0);
    if (!cache_map_at(end, bytes, protection))
        return false;
    cache->mapped->bytes[area] += bytes;
    memory_held += bytes + (end == cache_code(cache, 0) ? TABLES_HELD_BYTES : 0);
    return true;
}

static bool make_room(struct cache *cache, enum area area)
{
    enum { COLLAPSE = 25 };
    uint32_t mapped = cache->mapped->bytes[area], begun = mapped % HUGE_PAGE_BYTES;
    uint8_t *end = cache->areas[area].start + mapped;
    if (is_due_for_huge_page(area, mapped) && grow(cache, area, HUGE_PAGE_BYTES - begun)) {
        if (!SYS(madvise, end - begun, HUGE_PAGE_BYTES, MADV_HUGEPAGE) && begun)
            SYS(madvise, end - begun, HUGE_PAGE_BYTES, COLLAPSE);
        return true;
    }
    if (!grow(cache, area, step_of(area)))
        return false;
    SYS(madvise, end, step_of(area), MADV_POPULATE_WRITE);
    return true;
}

bool cache_reserve(struct cache *cache)
{
    for (int area = 0; area < AREAS; area++) {
        uint32_t mapped = cache->mapped->bytes[area];
        if (cache->areas[area].used + sizes[area].spare <= mapped)
            continue;
        if (mapped &&
            (mapped + step_of(area) > sizes[area].capacity || memory_held > memory_limit)) {
            cache_empty(cache);
        } else if (!make_room(cache, area)) {
            cache_empty(cache);
            return false;
        }
    }
    return true;
}

/* Neighbours in the program are neighbours here, which spares most searches a cache miss. */
static struct bucket *bucket_of(const struct cache *cache, uint64_t pc, enum mode mode)
{
    return &cache->buckets[(pc / 16 + (uint64_t)mode * BLOCK_BUCKETS / MODES) % BLOCK_BUCKETS];
}

static unsigned presence_bit(uint64_t key)
{
    return 1U << ((key * 0x9e3779b97f4a7c15U >> 32) * PRESENCE_BITS >> 32);
}

const struct block *cache_find_block(const struct cache *cache, uint64_t pc, enum mode mode,
                                     bool alone)
{
    uint64_t key = pc * MODES + mode;
    const struct bucket *bucket = bucket_of(cache, pc, mode);
    if (pc >> TAG_SHIFT || !(bucket->present & presence_bit(key)))
        return NULL;
    struct block *blocks = (struct block *)cache->areas[AREA_BLOCKS].start;
    for (uint32_t link = bucket->first; link; link = blocks[link - 1].next)
        if (blocks[link - 1].key == key && !(alone && blocks[link - 1].site))
            return &blocks[link - 1];
    return NULL;
}

struct block *cache_add_block(struct cache *cache, uint64_t pc, enum mode mode, uint32_t code)
{
    uint64_t key = pc * MODES + mode;
    struct bucket *bucket = bucket_of(cache, pc, mode);
    struct block *block = cache_push(cache, AREA_BLOCKS, sizeof *block);
    *block = (struct block){.key = key, .code = code, .next = bucket->first};
    bucket->first = cache->areas[AREA_BLOCKS].used / sizeof *block;
    bucket->present |= presence_bit(key);
    return block;
}

const struct mark *cache_find_mark(const struct cache *cache, uint32_t code)
{
    const struct mark *marks = (const struct mark *)cache->areas[AREA_MARKS].start;
    size_t low = 0, high = cache->areas[AREA_MARKS].used / sizeof *marks;
    while (high - low > 1) {
        size_t middle = (low + high) / 2;
        if (marks[middle].code <= code)
            low = middle;
        else
            high = middle;
    }
    return &marks[low];
}

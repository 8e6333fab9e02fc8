/* A slot's translated code, and the tables that describe it. Only the slot's holder uses it. */
#ifndef SAMPLER_BURST_CACHE_H
#define SAMPLER_BURST_CACHE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Each block can be translated twice. Counting code runs at nearly native speed, which tells how
 * many accesses a second of the program holds. */
enum mode { MODE_LOGGING, MODE_COUNTING, MODES };

enum {
    LOOKUP_ENTRIES = 32768, /* functions are aligned, and share a sixteenth of these */
    BLOCK_BUCKETS = 65536,
    MAX_TAGS = 65535,
    READABLE_PAGES = 256,
    SHAPES_BYTES = 512 << 10,
    /* The lookup tables come first, and the caller aligns them to their size. */
    CACHE_TABLES_BYTES = 1280 << 10,
    CACHE_SPAN_BYTES = 126 << 20,
};

/* The log pointer lags behind the accesses, and catches up only where paths meet. */
struct block {
    uint64_t key : 52;               /* the address, times MODES, plus the mode */
    uint64_t lag : 7, placement : 5; /* on entry, as in a mark's `pending` and `state` */
    uint64_t code : 25;
    uint64_t next : 19; /* in its bucket: the index plus one */
    /* Unless 0, it relies on the check of an earlier block, and if it logs also on the tag. Its
     * accesses then begin at this site. */
    uint64_t site : 20;
};

/* The code at the end of the cache, which grows along the path that runs first. */
struct trace {
    uint32_t end, branch_end; /* of its last jump to the engine and a branch before that; or 0 */
    uint64_t last_pc;         /* of those; 0 for a call */
    uint32_t begin;
    uint32_t peeled;             /* the blocks from here to `begin` were a loop's first turn */
    uint32_t tag_code, untagged; /* where it last wrote a tag, or 0, and the sites since */
    uint32_t checked; /* the latest counting block that checks the limit, plus one; or 0 */
};

enum exit_kind {
    EXIT_BRANCH,
    EXIT_LOG_FULL,
    EXIT_SYSTEM_CALL,
    EXIT_STRING, /* after a repeated string instruction */
    EXIT_GATHER, /* before a gather or scatter */
    EXIT_POP_FLAGS,
    EXIT_RESTORE_STATE,
    EXIT_WRITE_KEYS,
    EXIT_NEW_SEGMENT,
    EXIT_CODE_CHANGED,
    EXIT_LONE_STORE, /* before an exclusive store whose load is in another block */
};

struct exit {
    uint64_t pc;
    uint32_t code : 27; /* a branch: the end of the jump to link; otherwise where to go on */
    uint32_t placement : 5;
    uint8_t kind;
    int8_t pending; /* as in a mark */
    uint16_t tag;   /* of a gather */
};

/* How to rebuild the program's state, from one place in the code to the next. */
struct mark {
    uint64_t pc;
    uint32_t code;
    uint8_t copied; /* so many bytes from here are the program's own, and advance the pc */
    int8_t pending; /* entries from the log pointer to the end of what has been executed */
    uint16_t state : 12, spilled : 4;
};

/* What the tag of a block's first entry in the log stands for. */
struct tag {
    uint32_t site;
};

enum area {
    AREA_CODE,
    AREA_STUBS,
    AREA_MARKS,
    AREA_EXITS,
    AREA_BLOCKS,
    AREA_SITES,
    AREA_TAGS,
    AREA_OPERANDS, /* a byte for each site, as in protocol/excerpts.h */
    AREAS
};

struct arena {
    uint8_t *start;
    uint32_t used; /* bytes */
};

/* How many bytes of each area are mapped. It lies outside the slot, so that a forked child, whose
 * slots are zeroed, knows it too. */
struct extents {
    _Atomic uint32_t bytes[AREAS];
};

struct cache {
    struct arena areas[AREAS];
    struct trace trace;
    struct extents *mapped;
    uint64_t *lookup_tables; /* one for each mode */
    struct bucket *buckets;
    struct shapes *shapes; /* outlast the code */
    uint32_t generation;   /* counts the times it was emptied */
    uint32_t sites_sent;
    unsigned coldness; /* rises with each burst that translation cut short */
    /* The protection keys that allowed reading when code was translated, and some pages that did.
     */
    uint32_t readable_keys;
    uint64_t readable_pages[READABLE_PAGES];
};

/* Maps memory that a forked child finds zeroed. False if the place is taken. */
bool cache_map_at(uint8_t *where, size_t bytes, int protection);
/* A cache has its tables in CACHE_TABLES_BYTES of the caller's, and maps its areas as they fill, at
 * fixed places in the CACHE_SPAN_BYTES from `code`. If that fails, call cache_unmap. */
bool cache_init(struct cache *cache, uint8_t *tables, uint8_t *code, struct extents *mapped);
void cache_unmap(uint8_t *code, struct extents *mapped);
/* Whether there is translated code so far from the beginning. */
bool cache_has_code_at(const struct extents *mapped, uint64_t offset);
void cache_empty(struct cache *cache);
/* Makes room for one more block, by emptying the cache if it is full. False without memory. */
bool cache_reserve(struct cache *cache);
/* Makes every indirect branch miss. Another thread may call this. */
void cache_wipe_lookup(const struct cache *cache);

/* The memory that all caches hold, and how much they may before they start to empty. */
uint64_t caches_memory(void);
void caches_limit_memory(uint64_t bytes);

static inline void *cache_push(struct cache *cache, enum area area, size_t bytes)
{
    struct arena *arena = &cache->areas[area];
    arena->used += (uint32_t)bytes;
    return arena->start + arena->used - bytes;
}

/* `site` is the instruction's address, with the tag if it has one. */
static inline void cache_add_site(struct cache *cache, uint64_t site, uint8_t operand)
{
    *(uint64_t *)cache_push(cache, AREA_SITES, sizeof site) = site;
    *(uint8_t *)cache_push(cache, AREA_OPERANDS, sizeof operand) = operand;
}

static inline uint8_t *cache_code(const struct cache *cache, uint32_t offset)
{
    return cache->areas[AREA_CODE].start + offset;
}

/* The latest translation; with `alone`, of those that need no tag before them. */
const struct block *cache_find_block(const struct cache *cache, uint64_t pc, enum mode mode,
                                     bool alone);
struct block *cache_add_block(struct cache *cache, uint64_t pc, enum mode mode, uint32_t code);
/* The mark that covers a place in the code. */
const struct mark *cache_find_mark(const struct cache *cache, uint32_t code);

#endif

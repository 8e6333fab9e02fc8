#include "analysis/excerpts/code_caches.h"

#include <stdlib.h>
#include <string.h>

#include "base/array.h"

/* In all caches. Past these, accesses of further code count as those of unknown instructions. */
enum { MOST_SITES = 4 << 20, MOST_CACHES = 1024 };

struct site {
    uint64_t pc : 56, use : 8;
    uint32_t numbering, operand;
};

struct excerpt_code_cache {
    struct excerpt_code_cache *next;
    uint32_t image;
    uint64_t id;
    size_t count, capacity, tag_count, tag_capacity;
    struct site *sites;
    uint32_t *first_sites; /* by tag */
    size_t next_site;      /* of an entry without a tag */
};

static struct excerpt_code_cache *find_cache(struct excerpt_code_caches *caches, uint32_t image,
                                             uint64_t id)
{
    struct excerpt_code_cache **link = &caches->first, *cache;
    size_t passed = 0;
    for (; *link && ((*link)->image != image || (*link)->id != id); link = &(*link)->next)
        passed++;
    if ((cache = *link))
        *link = cache->next;
    else if (passed >= MOST_CACHES || !(cache = calloc(1, sizeof *cache)))
        return NULL;
    cache->image = image;
    cache->id = id;
    cache->next = caches->first;
    return caches->first = cache;
}

static bool add_site(struct excerpt_code_cache *cache, uint64_t site, uint8_t use)
{
    size_t tag = site >> TAG_SHIFT;
    for (; cache->tag_count <= tag; cache->tag_count++) {
        if (!mrc_reserve(&cache->first_sites, &cache->tag_capacity, cache->tag_count,
                         sizeof *cache->first_sites))
            return false;
        cache->first_sites[cache->tag_count] = MOST_SITES;
    }
    if (!mrc_reserve(&cache->sites, &cache->capacity, cache->count, sizeof *cache->sites))
        return false;
    cache->first_sites[tag] = (uint32_t)cache->count;
    cache->sites[cache->count++] = (struct site){.pc = site & ADDRESS_MASK, .use = use};
    return true;
}

void excerpt_add_sites(struct excerpt_code_caches *caches, uint32_t image,
                       const volatile struct excerpt_sites_record *record, size_t bytes)
{
    if (bytes < sizeof *record)
        return;
    size_t first = record->first, count = record->count;
    struct excerpt_code_cache *cache = find_cache(caches, image, record->cache);
    if (!cache || bytes != sizeof *record + count * (sizeof *record->sites + 1))
        return;
    if (!first) {
        caches->site_count -= cache->count;
        cache->count = cache->tag_count = 0;
    }
    const volatile uint8_t *uses = (const volatile uint8_t *)(record->sites + count);
    for (size_t at = 0; at < count && cache->count == first + at && caches->site_count < MOST_SITES;
         at++)
        caches->site_count += add_site(cache, record->sites[at], uses[at]);
}

bool excerpt_renumber(struct excerpt_code_caches *caches)
{
    mrc_table_free(&caches->operands);
    caches->operands = (struct mrc_table){.key_bytes = sizeof(struct excerpt_operand),
                                          .entry_bytes = sizeof(struct excerpt_operand)};
    caches->numbering++;
    return mrc_table_get(&caches->operands, &(struct excerpt_operand){.use = sizeof(uint64_t)});
}

/* An instruction may have been translated several times, and its copies share one number. */
static void number_site(struct excerpt_code_caches *caches, struct site *site)
{
    struct excerpt_operand key = {site->pc, site->use};
    const struct excerpt_operand *operand = caches->operands.count < EXCERPT_MOST_OPERANDS
                                                ? mrc_table_get(&caches->operands, &key)
                                                : NULL;
    site->operand =
        operand ? (uint32_t)(operand - (struct excerpt_operand *)caches->operands.entries) : 0;
    site->numbering = caches->numbering;
}

void excerpt_resolve(struct excerpt_code_caches *caches, uint32_t image,
                     const volatile struct excerpt_record *record, size_t count, uint64_t *entries)
{
    struct excerpt_code_cache nothing = {0};
    struct excerpt_code_cache *found = find_cache(caches, image, record->cache) ?: &nothing;
    const struct excerpt_code_cache cache = *found;
    size_t next = record->flags & EXCERPT_BEGINS ? MOST_SITES : cache.next_site;
    uint32_t numbering = caches->numbering;
    memcpy(entries, (const uint64_t *)record->entries, count * sizeof *entries);
    for (size_t at = 0; at < count; at++, next++) {
        uint64_t entry = entries[at], operand = 0;
        size_t tag = entry >> TAG_SHIFT;
        size_t tagged = tag < cache.tag_count ? cache.first_sites[tag] : MOST_SITES;
        next = tag ? tagged : next;
        if (next < cache.count) {
            if (cache.sites[next].numbering != numbering)
                number_site(caches, &cache.sites[next]);
            operand = cache.sites[next].operand;
        }
        entries[at] = (entry & ADDRESS_MASK) | operand << TAG_SHIFT;
    }
    found->next_site = next;
}

void excerpt_forget_code(struct excerpt_code_caches *caches, uint32_t image)
{
    for (struct excerpt_code_cache **link = &caches->first, *cache; (cache = *link);) {
        if (image && cache->image != image) {
            link = &cache->next;
            continue;
        }
        *link = cache->next;
        caches->site_count -= cache->count;
        free(cache->sites);
        free(cache->first_sites);
        free(cache);
    }
    if (!image)
        mrc_table_free(&caches->operands);
}

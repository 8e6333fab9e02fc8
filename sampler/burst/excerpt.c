#include "sampler/burst/excerpt.h"

#include <string.h>
#include <sys/param.h>

#include "protocol/excerpts.h"
#include "protocol/tunables.h"
#include "sampler/burst/group.h"
#include "sampler/burst/slot.h"
#include "sampler/sender.h"

static bool send_new_sites(struct slot *slot)
{
    enum { SITE_BYTES = sizeof(uint64_t) + 1 };
    enum { MOST = (RECORD_MAX_PAYLOAD - sizeof(struct excerpt_sites_record)) / SITE_BYTES };
    const struct cache *cache = &slot->cache;
    struct excerpt *excerpt = &slot->excerpt;
    if (excerpt->generation != cache->generation)
        excerpt->sites_sent = 0;
    excerpt->generation = cache->generation;
    while (excerpt->sites_sent < cache->areas[AREA_OPERANDS].used) {
        uint32_t first = excerpt->sites_sent;
        uint32_t count = MIN(cache->areas[AREA_OPERANDS].used - first, MOST);
        struct ring_writer writer;
        struct excerpt_sites_record *record =
            sender_begin(&writer, RECORD_EXCERPT_SITES, slot->thread->tid,
                         sizeof *record + (size_t)count * SITE_BYTES);
        if (!record)
            return false;
        *record = (struct excerpt_sites_record){(uintptr_t)slot, first, count};
        memcpy(record->sites, (const uint64_t *)cache->areas[AREA_SITES].start + first,
               count * sizeof(uint64_t));
        memcpy(record->sites + count, cache->areas[AREA_OPERANDS].start + first, count);
        sender_publish(&writer);
        excerpt->sites_sent += count;
    }
    return true;
}

static bool send_log(const struct slot *slot, size_t count, uint32_t flags)
{
    struct ring_writer writer;
    struct excerpt_record *record = sender_begin(&writer, RECORD_EXCERPT, slot->thread->tid,
                                                 sizeof *record + count * sizeof(uint64_t));
    if (!record)
        return false;
    *record = (struct excerpt_record){(uintptr_t)slot, flags,
                                      (uint32_t)MIN(slot->burst.stretch_ns, UINT32_MAX)};
    memcpy(record->entries, slot->entries, count * sizeof(uint64_t));
    sender_publish(&writer);
    return true;
}

/* The profiler tends to ask while the thread is in slow code, such as a copy into new pages. Places
 * that the count of accesses has fixed beforehand are a fair sample. */
static bool reaches_place(struct slot *slot, size_t count)
{
    enum { PART_OF_RUN = 256 };
    uint64_t end = slot->burst.position + count;
    if (slot->burst.position && end <= slot->excerpt.place)
        return false;
    slot->excerpt.place = end + end / PART_OF_RUN;
    return true;
}

/* A long burst has room for any excerpt, and only in one do threads run side by side. Threads that
 * are always traced begin together, when they are asked. */
static bool may_begin(const struct slot *slot, bool is_at_place)
{
    const struct burst *burst = &slot->burst;
    if (sender.channel->excerpt_credit <= 0)
        return false;
    if (sender.settings.full)
        return is_at_place || threads_used() > 1;
    return !burst->position && (burst->plan.is_long || ((uint64_t)sender.channel->excerpt_length <=
                                                            tunables.short_accesses &&
                                                        group_size(slot->thread) == 1));
}

/* The logs of one steady loop all begin and end alike. */
static bool is_turn(struct slot *slot, size_t count)
{
    enum { STEADY_LOGS = 8 };
    struct excerpt *excerpt = &slot->excerpt;
    uint64_t span = (slot->entries[count - 1] - slot->entries[0]) & ADDRESS_MASK;
    bool is_alike = span == excerpt->span && slot->burst.position;
    bool was_steady = excerpt->alike_logs >= STEADY_LOGS && slot->burst.position;
    excerpt->span = span;
    excerpt->alike_logs = is_alike ? excerpt->alike_logs + 1 : 0;
    return was_steady && !is_alike && count >= LOG_ENTRIES;
}

static void send_turn(struct slot *slot, size_t count)
{
    if (sender.channel->excerpt_turns > 0 &&
        atomic_fetch_sub(&sender.channel->excerpt_turns, 1) > 0 && send_new_sites(slot))
        send_log(slot, count, EXCERPT_BEGINS | EXCERPT_ENDS | EXCERPT_IS_TURN);
}

void excerpt_take_log(struct slot *slot, size_t count)
{
    enum { MOST_DEBT = 128 << 10 }; /* so that many threads together leave room in the ring */
    struct excerpt *excerpt = &slot->excerpt;
    bool goes_on = excerpt->left > 0 && slot->burst.position;
    bool is_at_place = reaches_place(slot, count);
    if (!goes_on)
        excerpt->left = count && may_begin(slot, is_at_place) ? sender.channel->excerpt_length : 0;
    if (count && is_turn(slot, count) && excerpt->left <= 0)
        send_turn(slot, count);
    if (!count || excerpt->left <= 0)
        return;
    excerpt->left -= (int64_t)count;
    if (atomic_fetch_sub(&sender.channel->excerpt_credit, count) < -MOST_DEBT)
        excerpt->left = 0;
    uint32_t flags = (goes_on ? 0 : EXCERPT_BEGINS) | (excerpt->left > 0 ? 0 : EXCERPT_ENDS);
    if (!send_new_sites(slot) || !send_log(slot, count, flags))
        excerpt->left = 0;
}

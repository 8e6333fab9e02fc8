#include "sampler/burst/export.h"

#include <string.h>
#include <sys/param.h>

#include "protocol/blame_records.h"
#include "sampler/burst/filter.h"
#include "sampler/burst/log.h"
#include "sampler/sender.h"
#include "sampler/system.h"

_Static_assert(sizeof(struct samples_record) + (LOG_ENTRIES + LOG_SLACK) * sizeof(struct sample) <=
                   RECORD_MAX_PAYLOAD,
               "a whole log fits in a record");

enum { RECENT_LINES = 32, MATCH_INDEX = 0x3fff, MATCH_FOLLOWED = 0x4000, MATCH_NEAR = 0x8000 };

/* Drops each near reuse that another follows, and marks the rest. Most matches are near reuses of a
 * few hot lines, and no branch here depends on them. */
static size_t thin_near_reuses(struct slot *slot, size_t found, unsigned line_shift, unsigned near)
{
    struct {
        uint32_t line;
        uint16_t index, match;
    } recent[RECENT_LINES];
    uint16_t *matches = slot->matches;
    for (size_t at = 0; at < RECENT_LINES; at++)
        recent[at] = (__typeof__(*recent)){.index = MATCH_INDEX, .match = (uint16_t)found};
    for (size_t at = 0; at < found; at++) {
        unsigned index = matches[at];
        uint32_t line = (uint32_t)((slot->entries[index] & ADDRESS_MASK) >> line_shift);
        __typeof__(*recent) *last = &recent[(line * 0x9e3779b1U >> 16) % RECENT_LINES];
        unsigned is_near = (last->line == line) & (index - last->index < near);
        matches[at] = (uint16_t)(index | is_near * MATCH_NEAR);
        matches[last->match] |= (uint16_t)(is_near * MATCH_FOLLOWED);
        *last = (__typeof__(*recent)){line, (uint16_t)index, (uint16_t)at};
    }
    size_t kept = 0;
    for (size_t at = 0; at < found; at++) {
        matches[kept] = matches[at];
        kept += matches[kept] < (MATCH_NEAR | MATCH_FOLLOWED);
    }
    return kept;
}

bool export_samples(struct slot *slot, size_t count)
{
    struct burst *burst = &slot->burst;
    struct filter filter = {burst->plan.hash, level_threshold(burst->levels.current),
                            sender.settings.line_shift};
    size_t found = filter_fastest()(&filter, slot->entries, count, slot->matches,
                                    slot->tagged + sizeof(uint64_t));
    if (burst->levels.current && found > 2)
        found = thin_near_reuses(slot, found, filter.line_shift,
                                 MIN(NEAR_INTERVAL << burst->levels.current, LOG_ENTRIES));
    struct ring_writer writer;
    struct samples_record *record = sender_begin(&writer, RECORD_SAMPLES, slot->thread->tid,
                                                 sizeof *record + found * sizeof(struct sample));
    if (!record)
        return false;
    *record = (struct samples_record){(uint32_t)count, burst->levels.current, burst->stretch_ns};
    /* The reader's processor has the ring's lines, so they are asked for all at once. */
    for (size_t at = 0; at < found; at += 64 / sizeof(struct sample))
        __builtin_prefetch(&record->samples[at], 1);
    for (size_t at = 0; at < found; at++) {
        uint64_t index = slot->matches[at] & MATCH_INDEX,
                 address = slot->entries[index] & ADDRESS_MASK;
        record->samples[at] = (struct sample){
            address | index << TAG_SHIFT,
            pc_of(slot, index) | (slot->matches[at] & MATCH_NEAR ? SAMPLE_NEAR : 0)};
        levels_note_line(&burst->levels, address >> filter.line_shift);
    }
    sender_publish(&writer);
    burst->next_site = site_of(slot, count - 1) + 1;
    return true;
}

static bool export_new_sites(struct slot *slot)
{
    enum { MOST = (RECORD_MAX_PAYLOAD - sizeof(struct sites_record)) / sizeof(uint64_t) };
    struct cache *cache = &slot->cache;
    const uint64_t *sites = (const uint64_t *)cache->areas[AREA_SITES].start;
    uint32_t count = cache->areas[AREA_SITES].used / sizeof *sites;
    while (cache->sites_sent < count) {
        uint32_t batch = MIN(count - cache->sites_sent, MOST);
        struct ring_writer writer;
        struct sites_record *record = sender_begin(&writer, RECORD_SITES, slot->thread->tid,
                                                   sizeof *record + batch * sizeof *sites);
        if (!record)
            return false;
        record->first = cache->sites_sent;
        memcpy(record->sites, sites + cache->sites_sent, batch * sizeof *sites);
        sender_publish(&writer);
        cache->sites_sent += batch;
    }
    return true;
}

bool export_trace(struct slot *slot, size_t count)
{
    return export_new_sites(slot) &&
           sender_send(RECORD_TRACE, slot->thread->tid, slot->entries, count * sizeof(uint64_t));
}

/* The kernel copies the stack, page by page, and stops without a fault where it ends. */
bool export_stack(const struct slot *slot)
{
    struct {
        struct stack_record record;
        uint8_t copy[STACK_COPY_BYTES];
    } stack;
    uint64_t sp = slot->cpu.registers[STACK_POINTER],
             to[] = {(uintptr_t)stack.copy, sizeof stack.copy};
    uint64_t from[STACK_COPY_BYTES / PAGE_BYTES + 1][2], pieces = 0;
    for (uint64_t at = sp, end = sp + sizeof stack.copy; at < end; at += from[pieces++][1]) {
        from[pieces][0] = at;
        from[pieces][1] = MIN(end - at, PAGE_BYTES - at % PAGE_BYTES);
    }
    long copied = SYS(process_vm_readv, slot->thread->tid, to, 1, from, pieces, 0);
    memcpy(stack.record.registers, slot->cpu.registers, sizeof stack.record.registers);
    stack.record.pc = slot->cpu.pc;
    stack.record.copied_from = sp;
    return copied <= 0 || sender_send(RECORD_STACK, slot->thread->tid, &stack,
                                      sizeof stack.record + (size_t)copied);
}

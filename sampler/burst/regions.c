#include "sampler/burst/regions.h"

#include <linux/rseq.h>
#include <string.h>

#include "sampler/burst/maps.h"
#include "sampler/burst/slot.h"
#include "sampler/sender.h"
#include "sampler/system.h"

enum { MAX_REGIONS = 4096, MAX_SEQUENCES = 1024, LONGEST_SEQUENCE = 4096, MAX_PATH_BYTES = 4096 };

struct entry {
    _Atomic bool live;
    _Atomic bool searched; /* for restartable sequences */
    struct region region;
    uint64_t data_start, data_end; /* the file's data, where sequences are described */
};

/* Any thread reads or kills entries at any time; only the holder of `updating` adds them. */
static struct entry *entries;
static _Atomic unsigned used, sequence_count;
static _Atomic unsigned forgetting; /* threads that read the entries from outside a burst */
static uint64_t sequences[MAX_SEQUENCES];
static _Atomic bool updating;

/* The latest ranges that were unmapped or reprotected, for a reader of the maps that they raced. */
enum { RECENT_CHANGES = 256 };
static struct {
    _Atomic uint64_t start, end;
} recent_changes[RECENT_CHANGES];
static _Atomic unsigned changes;

extern const uint8_t __ehdr_start[] __attribute__((visibility("hidden")));
extern const uint8_t _etext[] __attribute__((visibility("hidden")));

bool regions_is_own(uint64_t pc)
{
    return pc >= (uintptr_t)__ehdr_start && pc < (uintptr_t)_etext;
}

static void kill_overlapping(uint64_t start, uint64_t end)
{
    bool had_translations = false;
    for (unsigned index = 0; index < used; index++) {
        struct entry *entry = &entries[index];
        if (entry->live && entry->region.start < end && start < entry->region.end) {
            entry->live = false;
            had_translations |= entry->region.kind != REGION_CHANGING;
        }
    }
    if (had_translations)
        slots_invalidate();
}

void regions_forget(uint64_t start, uint64_t bytes)
{
    uint64_t end = start + bytes < start ? UINT64_MAX : start + bytes;
    unsigned index = changes++ % RECENT_CHANGES;
    recent_changes[index].start = start;
    recent_changes[index].end = end;
    forgetting++;
    kill_overlapping(start, end);
    forgetting--;
}

void regions_unmap(void)
{
    used = 0;
    if (entries && !forgetting) {
        unmap_private(entries, MAX_REGIONS * sizeof *entries);
        entries = NULL;
    }
}

void regions_forget_threads(void)
{
    forgetting = 0;
}

void regions_forget_all(void)
{
    used = sequence_count = 0;
    updating = false;
}

static struct entry *entry_of(uint64_t pc)
{
    for (unsigned index = 0; index < used; index++) {
        struct entry *entry = &entries[index];
        if (entry->live && pc >= entry->region.start && pc < entry->region.end)
            return entry;
    }
    return NULL;
}

uint64_t regions_code_bytes(void)
{
    uint64_t bytes = 0;
    for (unsigned index = 0; index < used; index++)
        if (entries[index].live && entries[index].region.kind != REGION_OWN)
            bytes += entries[index].region.end - entries[index].region.start;
    return bytes;
}

static void announce(const struct mrc_map *mapping)
{
    size_t path_bytes = mapping->path_bytes < MAX_PATH_BYTES ? mapping->path_bytes : MAX_PATH_BYTES;
    struct ring_writer writer;
    struct mapping_record *record =
        sender_begin(&writer, RECORD_MAPPING, 0, sizeof *record + path_bytes);
    if (!record)
        return;
    *record =
        (struct mapping_record){mapping->start, mapping->end, mapping->file_offset, mapping->inode};
    memcpy(record->path, mapping->path, path_bytes);
    sender_publish(&writer);
}

static enum region_kind kind_of(const struct mrc_map *mapping)
{
    if (regions_is_own(mapping->start))
        return REGION_OWN;
    bool from_file = mapping->inode && !mrc_map_is_named(mapping, "memfd:");
    return (from_file || mrc_map_is_named(mapping, "[vdso]")) && !mapping->writable &&
                   !mapping->shared
               ? REGION_STABLE
               : REGION_CHANGING;
}

/* Relocated data lies in the last two mappings of a file: one made read-only, and one writable. */
static void find_data(struct entry *entry, const char *rest, const char *end, uint64_t inode)
{
    struct mrc_map before = {0}, mapping;
    entry->data_start = entry->data_end = 0;
    while (inode && mrc_map_parse(&rest, end, &mapping) && mapping.inode == inode) {
        if (mapping.readable && mapping.writable) {
            bool relro = before.readable && before.end == mapping.start;
            if (!entry->data_end || mapping.start != entry->data_end)
                entry->data_start = relro && before.end - before.start <= 16 * page_bytes()
                                        ? before.start
                                        : mapping.start;
            entry->data_end = mapping.end;
        }
        before = mapping;
    }
}

static void add_region(const struct mrc_map *mapping, const char *rest, const char *end)
{
    struct region region = {mapping->start, mapping->end, kind_of(mapping), false};
    const struct entry *known = entry_of(mapping->start);
    if (known && known->region.end >= region.end && known->region.kind == region.kind)
        return;
    kill_overlapping(region.start, region.end);
    unsigned index = 0;
    while (index < used && entries[index].live)
        index++;
    if (index == MAX_REGIONS)
        return;
    struct entry *entry = &entries[index];
    entry->region = region;
    find_data(entry, rest, end, mapping->inode);
    entry->searched = !entry->data_end;
    announce(mapping);
    entry->live = true;
    if (index == used)
        used++;
}

static void read_regions(void)
{
    unsigned changes_before = changes;
    struct text maps;
    if (!entries)
        entries = map_private(MAX_REGIONS * sizeof *entries, PROT_READ | PROT_WRITE);
    if (!entries || !maps_read(&maps))
        return;
    struct mrc_map mapping;
    for (const char *at = maps.bytes, *end = at + maps.length; maps_next_code(&at, end, &mapping);)
        if (!slot_containing(mapping.start))
            add_region(&mapping, at, end);
    text_free(&maps);
    unsigned raced = changes - changes_before;
    if (raced > RECENT_CHANGES)
        kill_overlapping(0, UINT64_MAX);
    for (unsigned at = 0; at < raced && raced <= RECENT_CHANGES; at++) {
        unsigned index = (changes_before + at) % RECENT_CHANGES;
        kill_overlapping(recent_changes[index].start, recent_changes[index].end);
    }
}

/* A table of functions can look like a descriptor. An abort handler follows a signature, so it is
 * aligned like a function only by chance, and the signature is then all but surely the usual one.
 */
static bool is_function(uint64_t address)
{
    enum { FUNCTION_ALIGNMENT = 16 };
    return address % FUNCTION_ALIGNMENT == 0 && is_readable(address - sizeof address) &&
           ((const uint32_t *)address)[-1] != SEQUENCE_SIGNATURE;
}

/* The descriptors are in a section that the program headers do not name, so they are known by
 * their looks. A false match only ends a burst early. The kernel reads the memory for us, because
 * another thread may unmap it. */
static void search_for_sequences(struct entry *entry)
{
    struct rseq_cs found[512] = {0};
    struct region *region = &entry->region;
    for (uint64_t at = entry->data_start; at < entry->data_end; at += sizeof found) {
        uint64_t bytes = entry->data_end - at < sizeof found ? entry->data_end - at : sizeof found;
        uint64_t to[] = {(uintptr_t)found, bytes}, from[] = {at, bytes};
        long got = SYS(process_vm_readv, SYS(gettid, 0), to, 1, from, 1, 0);
        for (long index = 0; index < got / (long)sizeof *found; index++) {
            const struct rseq_cs *sequence = &found[index];
            if (sequence->version || sequence->flags > 7 || sequence->start_ip < region->start ||
                sequence->start_ip >= region->end || sequence->abort_ip < region->start ||
                sequence->abort_ip >= region->end ||
                sequence->post_commit_offset - 1 >= LONGEST_SEQUENCE ||
                is_function(sequence->abort_ip))
                continue;
            region->has_sequences = true;
            if (sequence_count < MAX_SEQUENCES)
                sequences[sequence_count] = sequence->start_ip;
            sequence_count++;
        }
    }
    entry->searched = true;
}

bool regions_begins_sequence(uint64_t pc)
{
    /* Past the limit, no code of a module with sequences is traced. */
    unsigned count = sequence_count;
    for (unsigned index = 0; index < count && count <= MAX_SEQUENCES; index++)
        if (sequences[index] == pc)
            return true;
    return count > MAX_SEQUENCES;
}

static struct entry *update_for(uint64_t pc)
{
    enum { MOST_WAITS = 200 };
    for (int waits = 0; atomic_exchange(&updating, true); waits++) {
        if (waits == MOST_WAITS || !sender.settings.full)
            return NULL;
        sleep_us(100);
    }
    if (!entry_of(pc))
        read_regions();
    struct entry *entry = entry_of(pc);
    if (entry && !entry->searched)
        search_for_sequences(entry);
    updating = false;
    return entry;
}

bool regions_find(uint64_t pc, struct region *region)
{
    const struct entry *entry = entry_of(pc);
    if (!entry || !entry->searched)
        entry = update_for(pc);
    if (!entry)
        return false;
    *region = entry->region;
    atomic_thread_fence(memory_order_acquire);
    return entry->live && pc >= region->start && pc < region->end;
}

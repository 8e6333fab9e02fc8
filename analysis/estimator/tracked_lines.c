#include "analysis/estimator/tracked_lines.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

enum {
    LEAST_CAPACITY = 1024,
    SLOTS_PER_ENTRY = 4,
    STAMPS_PER_ENTRY = 16,
    NEAR_WORDS = 8, /* so many are counted without a loop, and lie empty after the last */
    BLOCK_WORDS = 16,
    BLOCK_STAMPS = 64 * BLOCK_WORDS
};

static size_t stamps_for(size_t capacity)
{
    return capacity * STAMPS_PER_ENTRY;
}

static bool grow(void *array, size_t bytes)
{
    void *larger = realloc(*(void **)array, bytes);
    if (larger)
        *(void **)array = larger;
    return larger;
}

static bool allocate(struct mrc_tracked_lines *lines, size_t capacity)
{
    if (capacity <= lines->allocated)
        return true;
    if (!grow(&lines->entries, (capacity + 1) * sizeof *lines->entries) ||
        !grow(&lines->slots, capacity * SLOTS_PER_ENTRY * sizeof *lines->slots) ||
        !grow(&lines->latest, stamps_for(capacity) / 8 + NEAR_WORDS * sizeof *lines->latest) ||
        !grow(&lines->per_block, stamps_for(capacity) / BLOCK_STAMPS * sizeof *lines->per_block))
        return false;
    lines->allocated = capacity;
    return true;
}

static void empty(struct mrc_tracked_lines *lines, size_t capacity)
{
    lines->capacity = capacity;
    lines->count = lines->next_stamp = 0;
    memset(lines->slots, 0, capacity * SLOTS_PER_ENTRY * sizeof *lines->slots);
    memset(lines->latest, 0, stamps_for(capacity) / 8 + NEAR_WORDS * sizeof *lines->latest);
    memset(lines->per_block, 0, stamps_for(capacity) / BLOCK_STAMPS * sizeof *lines->per_block);
}

bool mrc_tracked_clear(struct mrc_tracked_lines *lines)
{
    if (!allocate(lines, LEAST_CAPACITY))
        return false;
    empty(lines, LEAST_CAPACITY);
    return true;
}

size_t mrc_tracked_room(const struct mrc_tracked_lines *lines)
{
    return MIN(lines->capacity - lines->count, stamps_for(lines->capacity) - lines->next_stamp);
}

/* An empty slot leads to the first entry, which ends the search like any other. */
static inline uint32_t *slot_for(const struct mrc_tracked_lines *lines, uint64_t line)
{
    size_t mask = lines->capacity * SLOTS_PER_ENTRY - 1;
    size_t at = ((line ^ line >> 13) * 0xd6e8feb86659fd93U >> 40) & mask;
    lines->entries[0] = (struct mrc_tracked_line){.line = line, .stamp = lines->next_stamp};
    while (lines->entries[lines->slots[at]].line != line)
        at = (at + 1) & mask;
    return &lines->slots[at];
}

static void flip(struct mrc_tracked_lines *lines, uint32_t stamp, int change)
{
    lines->latest[stamp / 64] ^= (uint64_t)(change & 1) << stamp % 64;
    lines->per_block[stamp / BLOCK_STAMPS] += (uint32_t)change;
}

static inline size_t count_after(const struct mrc_tracked_lines *lines, uint32_t stamp)
{
    size_t word = stamp / 64 + 1, end = (lines->next_stamp + 63) / 64;
    size_t count = (size_t)__builtin_popcountll(lines->latest[stamp / 64] >> stamp % 64 >> 1);
    if (end <= word + NEAR_WORDS) {
#pragma GCC unroll NEAR_WORDS
        for (size_t at = 0; at < NEAR_WORDS; at++)
            count += (size_t)__builtin_popcountll(lines->latest[word + at]);
        return count;
    }
    for (; word < end && word % BLOCK_WORDS; word++)
        count += (size_t)__builtin_popcountll(lines->latest[word]);
    for (; word < end; word += BLOCK_WORDS)
        count += lines->per_block[word / BLOCK_WORDS];
    return count;
}

#ifdef __x86_64__
#define WITH_POPCNT __attribute__((target("popcnt"))) /* every processor with XSAVE has it */
#else
#define WITH_POPCNT
#endif

WITH_POPCNT bool mrc_tracked_rebuild(struct mrc_tracked_lines *lines, struct line_hash hash,
                                     unsigned level)
{
    size_t kept = 0;
    for (size_t at = 1; at <= lines->count; at++) {
        struct mrc_tracked_line entry = lines->entries[at];
        lines->entries[kept + 1] = entry;
        bool stays = hash_line(hash, entry.line) <= level_threshold(level);
        kept += stays;
        lines->latest[entry.stamp / 64] ^= (uint64_t)!stays << entry.stamp % 64;
    }
    /* A line's new stamp is its rank. The slots are free to hold the count before each word. */
    for (uint32_t word = 0, before = 0;
         word <= lines->next_stamp / 64 && word < stamps_for(lines->capacity) / 64; word++) {
        lines->slots[word] = before;
        before += (uint32_t)__builtin_popcountll(lines->latest[word]);
    }
    for (size_t at = 1; at <= kept; at++) {
        uint32_t *stamp = &lines->entries[at].stamp;
        uint64_t earlier = lines->latest[*stamp / 64] & (((uint64_t)1 << *stamp % 64) - 1);
        *stamp = lines->slots[*stamp / 64] + (uint32_t)__builtin_popcountll(earlier);
    }
    size_t capacity = LEAST_CAPACITY;
    while (kept > capacity / 2)
        capacity *= 2;
    if (!allocate(lines, capacity))
        return false;
    empty(lines, capacity);
    for (size_t at = 0; at < kept; at++) {
        *slot_for(lines, lines->entries[at + 1].line) = (uint32_t)at + 1;
        flip(lines, (uint32_t)at, 1);
    }
    lines->count = kept;
    lines->next_stamp = (uint32_t)kept;
    return true;
}

/* First touches come at random, so no branch depends on them. */
WITH_POPCNT void mrc_tracked_touch(struct mrc_tracked_lines *lines, unsigned line_shift,
                                   struct mrc_touch *touches, size_t count)
{
    struct mrc_tracked_lines now = *lines;
    for (struct mrc_touch *touch = touches; touch < touches + count; touch++) {
        uint64_t line = touch->address >> line_shift;
        uint32_t *slot = slot_for(&now, line), index = *slot, is_new = !index;
        struct mrc_tracked_line before = now.entries[index];
        touch->previous_position = before.position;
        touch->previous_pc = before.pc;
        touch->others = (uint32_t)(count_after(&now, before.stamp) + is_new * now.count);
        flip(&now, before.stamp, (int)is_new - 1);
        now.count += is_new;
        *slot = index += is_new * (uint32_t)now.count;
        now.entries[index] =
            (struct mrc_tracked_line){line, touch->position, touch->pc, now.next_stamp};
        flip(&now, now.next_stamp++, 1);
    }
    *lines = now;
}

void mrc_tracked_free(struct mrc_tracked_lines *lines)
{
    free(lines->entries);
    free(lines->slots);
    free(lines->latest);
    free(lines->per_block);
    *lines = (struct mrc_tracked_lines){0};
}

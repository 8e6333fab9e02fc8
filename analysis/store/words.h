/* The words that segments and excerpts are stored in. docs/profile-format.md has the layout. */
#ifndef ANALYSIS_STORE_WORDS_H
#define ANALYSIS_STORE_WORDS_H

#include <stdlib.h>
#include <string.h>

#include "analysis/store/codec.h"

enum { NUMBER_BYTES = 9 };

struct encoder {
    uint8_t *next;
    bool estimate;
};

struct decoder {
    const uint8_t *next, *end;
    bool failed;
};

static inline uint64_t bits_of(double value)
{
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

static inline double value_of(uint64_t bits)
{
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

/* Drops zero bytes at both ends; a first byte says how many are kept and where they belong. */
static inline void put_word(struct encoder *encoder, uint64_t word)
{
    unsigned skipped = word ? (unsigned)__builtin_ctzll(word) / 8 : 0;
    unsigned kept = word ? 8 - (unsigned)__builtin_clzll(word) / 8 - skipped : 0;
    word >>= 8 * skipped;
    encoder->next[0] = (uint8_t)(skipped << 4 | kept);
    memcpy(encoder->next + 1, &word, sizeof word);
    encoder->next += 1 + kept;
}

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "words are copied as they lie in memory");

static inline uint64_t get_word(struct decoder *decoder)
{
    size_t left = (size_t)(decoder->end - decoder->next);
    unsigned head = left ? decoder->next[0] : 0xff, skipped = head >> 4, kept = head & 15;
    if (skipped > 7 || skipped + kept > 8 || kept >= left) {
        decoder->failed = true;
        return 0;
    }
    uint64_t word = 0;
    if (left >= NUMBER_BYTES)
        memcpy(&word, decoder->next + 1, sizeof word);
    else
        memcpy(&word, decoder->next + 1, kept);
    decoder->next += 1 + kept;
    return (kept < 8 ? word & (((uint64_t)1 << 8 * kept) - 1) : word) << 8 * skipped;
}

/* A number is stored as the bits in which it differs from a similar one that came before. */
static inline double put_exact(struct encoder *encoder, double value, double like, double most)
{
    value = mrc_clamp(value, most);
    put_word(encoder, bits_of(value) ^ bits_of(like));
    return value;
}

static inline double put_number(struct encoder *encoder, double value, double like, double most)
{
    if (encoder->estimate)
        value = value_of((bits_of(mrc_clamp(value, most)) + 0x80000000) & ~(uint64_t)0xffffffff);
    return put_exact(encoder, value, like, most);
}

static inline double get_number(struct decoder *decoder, double like, double most)
{
    double value = value_of(get_word(decoder) ^ bits_of(like));
    if (value >= 0 && value <= most)
        return value;
    decoder->failed = true;
    return 0;
}

/* Reads a count and allocates that many entries, each of which takes at least `numbers` bytes. */
static inline void *get_array(struct decoder *decoder, size_t *count, size_t numbers,
                              size_t entry_bytes)
{
    uint64_t asked = get_word(decoder);
    bool fits = !decoder->failed && asked <= (size_t)(decoder->end - decoder->next) / numbers;
    void *entries = fits && asked ? calloc(asked, entry_bytes) : NULL;
    decoder->failed |= asked && !entries;
    *count = entries ? asked : 0;
    return entries;
}

static inline mrc_id get_id(struct decoder *decoder, size_t count)
{
    uint64_t id = get_word(decoder);
    decoder->failed |= id > count;
    return (mrc_id)id;
}

#endif

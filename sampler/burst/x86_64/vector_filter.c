#include "sampler/burst/x86_64/vector_filter.h"

#include <immintrin.h>
#include <sys/param.h>

#include "sampler/burst/x86_64/processor.h"

static size_t without_overrun(const uint16_t *matches, size_t found, size_t count)
{
    while (found && matches[found - 1] >= count)
        found--;
    return found;
}

#define WITH_AVX2 __attribute__((target("avx2,popcnt")))

/* Entries 0, 1, 4 and 5, since a shuffle keeps to its half of a vector. */
WITH_AVX2 static inline __m256 two_pairs(const uint64_t *entries)
{
    const __m128i *pairs = (const __m128i *)entries;
    __m256i first = _mm256_castsi128_si256(_mm_loadu_si128(pairs));
    return _mm256_castsi256_ps(_mm256_inserti128_si256(first, _mm_loadu_si128(pairs + 2), 1));
}

WITH_AVX2 static inline uint64_t signs_of(__m256i values)
{
    return (uint32_t)_mm256_movemask_ps(_mm256_castsi256_ps(values));
}

/* Matches come at random, so the loop takes several at a time and may write a few too many. */
WITH_AVX2 static inline size_t list_bits(uint64_t bits, size_t first, uint16_t *matches)
{
    enum { AT_ONCE = 6 };
    size_t count = (size_t)__builtin_popcountll(bits);
    do {
#pragma GCC unroll AT_ONCE
        for (int at = 0; at < AT_ONCE; at++, bits &= bits - 1)
            *matches++ = (uint16_t)(first + (size_t)__builtin_ctzll(bits | (uint64_t)1 << 63));
    } while (bits);
    return count;
}

WITH_AVX2 size_t filter_avx2(const struct filter *filter, const uint64_t *entries, size_t count,
                             uint16_t *matches, uint8_t *tagged)
{
    const uint32_t sign = 1U << 31; /* the only comparison is signed */
    __m256i down = _mm256_set1_epi32((int)filter->line_shift);
    __m256i up = _mm256_set1_epi32(32 - (int)filter->line_shift);
    __m256i mask = _mm256_set1_epi32((int)line_mask(filter));
    __m256i multiplier = _mm256_set1_epi32((int)filter->hash.multiplier);
    __m256i salt = _mm256_set1_epi32((int)(filter->hash.salt ^ sign));
    __m256i threshold = _mm256_set1_epi32((int)(filter->threshold ^ sign));
    __m256i tag_to_sign = _mm256_set1_epi32(INT16_MAX << 16);
    size_t found = 0;
    for (size_t first = 0; first < count; first += 64) {
        uint64_t untracked = 0;
#pragma GCC unroll 8
        for (size_t step = 0; step < 64; step += 8) {
            size_t at = first + step;
            __m256 even = two_pairs(entries + at), odd = two_pairs(entries + at + 2);
            __m256i low = _mm256_castps_si256(_mm256_shuffle_ps(even, odd, 0x88));
            __m256i high = _mm256_castps_si256(_mm256_shuffle_ps(even, odd, 0xdd));
            if (tagged)
                tagged[at / 8] = (uint8_t)signs_of(_mm256_adds_epu16(high, tag_to_sign));
            __m256i lines = (_mm256_srlv_epi32(low, down) | _mm256_sllv_epi32(high, up)) & mask;
            __m256i hashes = _mm256_add_epi32(_mm256_mullo_epi32(lines, multiplier), salt);
            untracked |= signs_of(_mm256_cmpgt_epi32(hashes, threshold)) << step;
        }
        found += list_bits(~untracked, first, matches + found);
    }
    return without_overrun(matches, found, count);
}

#define WITH_AVX512 \
    __attribute__((target("avx512f,avx512bw,avx512vl,avx512vbmi,avx512vbmi2,bmi2,popcnt")))

/* No branch depends on the data, unless more than a quarter of the bits are set. */
WITH_AVX512 static inline size_t compress_bits(uint64_t bits, __m256i first, uint16_t *matches)
{
    const __m512i places = _mm512_add_epi8(
        _mm512_set1_epi64(0x0706050403020100),
        _mm512_mullo_epi32(_mm512_set_epi32(7, 7, 6, 6, 5, 5, 4, 4, 3, 3, 2, 2, 1, 1, 0, 0),
                           _mm512_set1_epi32(0x08080808)));
    __m512i listed = _mm512_mask_compress_epi8(places, bits, places);
    size_t count = (size_t)__builtin_popcountll(bits), at = 0;
    do {
        __m256i wide = _mm256_cvtepu8_epi16(_mm512_castsi512_si128(listed));
        _mm256_storeu_si256((__m256i *)(matches + at), _mm256_add_epi16(wide, first));
        listed = _mm512_alignr_epi64(listed, listed, 2);
    } while ((at += 16) < count);
    return count;
}

/* Each 16 bits come as those of entries 0, 8, 1, 9 and so on. */
WITH_AVX512 static inline uint64_t in_order(uint64_t bits)
{
    const uint64_t even_bits = UINT64_MAX / 3, even_bytes = UINT64_MAX / 257;
    return _pdep_u64(_pext_u64(bits, even_bits), even_bytes) |
           _pdep_u64(_pext_u64(bits, ~even_bits), ~even_bytes);
}

/* `count` is a multiple of 64. Masks leave the vector unit slowly, unless they go to memory. */
WITH_AVX512 static inline __attribute__((always_inline)) void
mark_tracked(const struct filter *filter, const uint64_t *entries, size_t count, __mmask16 *tracked,
             uint8_t *tagged)
{
    const __mmask64 high_halves = 0xf0f0f0f0f0f0f0f0;
    __m512i first_bits = _mm512_set1_epi32((int)(filter->line_shift * 0x01010101 + 0x18100800));
    __m512i odds = _mm512_set_epi32(31, 29, 27, 25, 23, 21, 19, 17, 15, 13, 11, 9, 7, 5, 3, 1);
    __m512i tag_mask = _mm512_slli_epi32(_mm512_set1_epi32(-1), TAG_SHIFT - 32);
    __m512i multiplier = _mm512_set1_epi32((int)filter->hash.multiplier);
    __m512i salt = _mm512_set1_epi32((int)filter->hash.salt);
    __m512i threshold = _mm512_set1_epi32((int)filter->threshold);
#pragma GCC unroll 4
    for (size_t step = 0; step < count / 16; step++, entries += 16) {
        __m512i one = _mm512_loadu_si512(entries), other = _mm512_loadu_si512(entries + 8);
        __m512i lines = _mm512_mask_multishift_epi64_epi8(
            _mm512_multishift_epi64_epi8(first_bits, one), high_halves, first_bits, other);
        __m512i hashes = _mm512_add_epi32(_mm512_mullo_epi32(lines, multiplier), salt);
        tracked[step] = _mm512_cmple_epu32_mask(hashes, threshold);
        if (tagged) {
            __mmask16 tags =
                _mm512_test_epi32_mask(_mm512_permutex2var_epi32(one, odds, other), tag_mask);
            __builtin_memcpy(tagged + step * sizeof tags, &tags, sizeof tags);
        }
    }
}

WITH_AVX512 size_t filter_avx512(const struct filter *filter, const uint64_t *entries, size_t count,
                                 uint16_t *matches, uint8_t *tagged)
{
    /* The 32 bits of so large a line's number would reach into the tag. */
    if (line_mask(filter) != UINT32_MAX)
        return filter_avx2(filter, entries, count, matches, tagged);
    __mmask16 tracked[MOST_FILTERED / 16];
    if (tagged)
        mark_tracked(filter, entries, roundup(count, 64), tracked, tagged);
    else
        mark_tracked(filter, entries, roundup(count, 64), tracked, NULL);
    __m256i indices = _mm256_setzero_si256();
    size_t found = 0;
    for (size_t first = 0; first < count; first += 64) {
        uint64_t bits;
        __builtin_memcpy(&bits, tracked + first / 16, sizeof bits);
        found += compress_bits(in_order(bits), indices, matches + found);
        indices = _mm256_add_epi16(indices, _mm256_set1_epi16(64));
    }
    return without_overrun(matches, found, count);
}

filter_function *filter_fastest(void)
{
    return processor.has_avx512 ? filter_avx512 : processor.has_avx2 ? filter_avx2 : filter_scalar;
}

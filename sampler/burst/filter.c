#include "sampler/burst/filter.h"

#include <immintrin.h>

/* Keeps the tag out of a line's number. */
static uint32_t line_mask(const struct filter *filter)
{
    return (uint32_t)(ADDRESS_MASK >> filter->line_shift);
}

size_t filter_scalar(const struct filter *filter, const uint64_t *entries, size_t count,
                     uint16_t *matches, uint8_t *tagged)
{
    size_t found = 0;
    for (size_t at = 0, bits = 0; at < count; at++) {
        bits = (at % 8 ? bits : 0) | (size_t)(entries[at] > ADDRESS_MASK) << at % 8;
        tagged[at / 8] = (uint8_t)bits;
        matches[found] = (uint16_t)at;
        found += hash_line(filter->hash, entries[at] >> filter->line_shift & line_mask(filter)) <=
                 filter->threshold;
    }
    return found;
}

static size_t without_overrun(const uint16_t *matches, size_t found, size_t count)
{
    while (found && matches[found - 1] >= count)
        found--;
    return found;
}

__attribute__((target("avx2"))) static inline int untagged_of_four(const __m256i *entries)
{
    __m256i tags = _mm256_srli_epi64(_mm256_loadu_si256(entries), TAG_SHIFT);
    return _mm256_movemask_pd(
        _mm256_castsi256_pd(_mm256_cmpeq_epi64(tags, _mm256_setzero_si256())));
}

__attribute__((target("avx2"))) size_t filter_avx2(const struct filter *filter,
                                                   const uint64_t *entries, size_t count,
                                                   uint16_t *matches, uint8_t *tagged)
{
    __m128i shift = _mm_cvtsi32_si128((int)filter->line_shift);
    __m256i mask = _mm256_set1_epi32((int)line_mask(filter));
    __m256i multiplier = _mm256_set1_epi32((int)filter->hash.multiplier);
    __m256i salt = _mm256_set1_epi32((int)filter->hash.salt);
    __m256i threshold = _mm256_set1_epi32((int)filter->threshold);
    size_t found = 0;
    for (size_t at = 0; at < count; at += 8) {
        const __m256i *next = (const __m256i *)(entries + at);
        tagged[at / 8] = (uint8_t) ~(untagged_of_four(next) | untagged_of_four(next + 1) << 4);
        __m256 first = _mm256_castsi256_ps(_mm256_srl_epi64(_mm256_loadu_si256(next), shift));
        __m256 second = _mm256_castsi256_ps(_mm256_srl_epi64(_mm256_loadu_si256(next + 1), shift));
        __m256i lines = _mm256_castps_si256(_mm256_shuffle_ps(first, second, 0x88));
        lines = _mm256_and_si256(_mm256_permute4x64_epi64(lines, 0xd8), mask);
        __m256i hashes = _mm256_add_epi32(_mm256_mullo_epi32(lines, multiplier), salt);
        __m256i tracked = _mm256_cmpeq_epi32(_mm256_min_epu32(hashes, threshold), hashes);
        for (unsigned bits = (unsigned)_mm256_movemask_ps(_mm256_castsi256_ps(tracked)); bits;
             bits &= bits - 1)
            matches[found++] = (uint16_t)(at + (unsigned)__builtin_ctz(bits));
    }
    return without_overrun(matches, found, count);
}

__attribute__((target("avx512f,avx512bw,avx512vl,avx512vbmi2,popcnt"))) size_t
filter_avx512(const struct filter *filter, const uint64_t *entries, size_t count, uint16_t *matches,
              uint8_t *tagged)
{
    __m512i shift = _mm512_set1_epi64(filter->line_shift);
    __m512i tag_mask = _mm512_slli_epi64(_mm512_set1_epi64(-1), TAG_SHIFT);
    __m512i low_halves =
        _mm512_set_epi32(30, 28, 26, 24, 22, 20, 18, 16, 14, 12, 10, 8, 6, 4, 2, 0);
    __m512i mask = _mm512_set1_epi32((int)line_mask(filter));
    __m512i multiplier = _mm512_set1_epi32((int)filter->hash.multiplier);
    __m512i salt = _mm512_set1_epi32((int)filter->hash.salt);
    __m512i threshold = _mm512_set1_epi32((int)filter->threshold);
    __m256i indices = _mm256_set_epi16(15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0);
    size_t found = 0;
    /* No branch depends on the data, since matches come at random. */
    for (size_t at = 0; at < count; at += 16) {
        __m512i first = _mm512_loadu_si512(entries + at),
                second = _mm512_loadu_si512(entries + at + 8);
        tagged[at / 8] = _mm512_test_epi64_mask(first, tag_mask);
        tagged[at / 8 + 1] = _mm512_test_epi64_mask(second, tag_mask);
        first = _mm512_srlv_epi64(first, shift);
        second = _mm512_srlv_epi64(second, shift);
        __m512i lines =
            _mm512_and_si512(_mm512_permutex2var_epi32(first, low_halves, second), mask);
        __m512i hashes = _mm512_add_epi32(_mm512_mullo_epi32(lines, multiplier), salt);
        __mmask16 tracked = _mm512_cmple_epu32_mask(hashes, threshold);
        _mm256_storeu_si256((__m256i *)(matches + found),
                            _mm256_mask_compress_epi16(indices, tracked, indices));
        found += (unsigned)__builtin_popcount(tracked);
        indices = _mm256_add_epi16(indices, _mm256_set1_epi16(16));
    }
    return without_overrun(matches, found, count);
}

#include "analysis/blame/rows.h"

#include <string.h>

enum { INDEX_BITS = 11, INDEX_SLOTS = 1 << INDEX_BITS };
_Static_assert(INDEX_SLOTS > 2 * BLAME_MAX_PENDING_ROWS, "the index must stay sparse");

void blame_rows_total(const struct mrc_tally *tally, float totals[MRC_BLAME_SIZES])
{
    memset(totals, 0, MRC_BLAME_SIZES * sizeof *totals);
    for (size_t i = 0; i < tally->count; i++)
        blame_add_misses(totals, tally->rows[i].misses);
}

void blame_rows_copy(struct mrc_tally *into, const struct mrc_tally *from)
{
    into->count = from->count;
    if (from->count)
        memcpy(into->rows, from->rows, from->count * sizeof *from->rows);
}

/* Unlike mrc_hash, its multiplications need not wait for one another. */
static size_t slot_of(const struct blame_key *key)
{
    uint64_t sum = key->place * 0xff51afd7ed558ccd + key->previous * 0xc4ceb9fe1a85ec53 +
                   key->datum * 0xbf58476d1ce4e5b9 + ((uint64_t)key->caller << 8) + key->datum_kind;
    return mrc_slot_among(sum, INDEX_BITS);
}

void blame_rows_merge(struct mrc_tally *tally)
{
    uint16_t index[INDEX_SLOTS] = {0};
    struct blame_row *rows = tally->rows;
    size_t kept = 0;
    for (size_t i = 0; i < tally->count; i++) {
        size_t slot = slot_of(&rows[i].key);
        while (index[slot] &&
               memcmp(&rows[index[slot] - 1].key, &rows[i].key, sizeof rows->key) != 0)
            slot = (slot + 1) % INDEX_SLOTS;
        if (index[slot]) {
            blame_add_misses(rows[index[slot] - 1].misses, rows[i].misses);
            continue;
        }
        if (kept != i)
            rows[kept] = rows[i];
        index[slot] = (uint16_t)++kept;
    }
    tally->count = kept;
}

/* A number that orders rows by their largest share, with the row's index in its low bits. */
static uint32_t rank_of(const struct blame_row *row, const float *inverse_totals, size_t index)
{
    float largest = 0;
    for (int size = 0; size < MRC_BLAME_SIZES; size++) {
        float share = row->misses[size] * inverse_totals[size];
        largest = share > largest ? share : largest;
    }
    uint32_t bits;
    memcpy(&bits, &largest, sizeof bits);
    return ~bits >> 16 << 16 | (uint32_t)index;
}

/* Two passes of a radix sort, on the upper half. */
static void sort_ranks(uint32_t *ranks, size_t count)
{
    uint32_t spare[BLAME_MAX_PENDING_ROWS] = {0};
    for (int shift = 16; shift < 32; shift += 8) {
        uint16_t starts[257] = {0};
        for (size_t i = 0; i < count; i++)
            starts[(ranks[i] >> shift & 255) + 1]++;
        for (int digit = 1; digit < 256; digit++)
            starts[digit] += starts[digit - 1];
        for (size_t i = 0; i < count; i++)
            spare[starts[ranks[i] >> shift & 255]++] = ranks[i];
        memcpy(ranks, spare, count * sizeof *ranks);
    }
}

void blame_rows_rank(struct mrc_tally *tally)
{
    struct blame_row *rows = tally->rows;
    float inverse_totals[MRC_BLAME_SIZES];
    blame_rows_total(tally, inverse_totals);
    for (int size = 0; size < MRC_BLAME_SIZES; size++)
        inverse_totals[size] = inverse_totals[size] > 0 ? 1 / inverse_totals[size] : 0;
    uint32_t ranks[BLAME_MAX_PENDING_ROWS];
    for (size_t i = 0; i < tally->count; i++)
        ranks[i] = rank_of(&rows[i], inverse_totals, i);
    sort_ranks(ranks, tally->count);
    /* Each cycle of the permutation is walked once. */
    for (uint32_t first = 0; first < tally->count; first++) {
        struct blame_row displaced = rows[first];
        uint32_t to = first;
        for (uint32_t from; (from = ranks[to] & 0xffff) != first; to = from) {
            rows[to] = rows[from];
            ranks[to] = to;
        }
        rows[to] = displaced;
        ranks[to] = to;
    }
}

/* In the order in which detail is given up. */
enum loss { PREVIOUS, LINE, CALLERS, FUNCTION, EVERYTHING };

static void coarsen(struct blame_key *key, struct blame_modules *modules, enum loss loss)
{
    key->previous = 0;
    if (loss >= LINE)
        key->place = blame_function_of(modules, key->place);
    if (loss >= CALLERS)
        key->caller = 0;
    if (loss >= FUNCTION && key->place)
        key->place = blame_place_in(blame_module_number(key->place), 0) | BLAME_WHOLE;
    if (loss >= EVERYTHING)
        *key = (struct blame_key){0};
}

void blame_rows_fold(struct mrc_tally *tally, struct blame_modules *modules, size_t most)
{
    /* How many sixteenths of `most` are spared each loss. */
    static const struct {
        enum loss loss;
        size_t spared;
    } steps[] = {{PREVIOUS, 12}, {PREVIOUS, 6},  {LINE, 10},     {LINE, 5},       {CALLERS, 4},
                 {FUNCTION, 15}, {FUNCTION, 14}, {FUNCTION, 12}, {EVERYTHING, 15}};
    for (size_t step = 0; step < sizeof steps / sizeof *steps && tally->count > most; step++) {
        blame_rows_rank(tally);
        for (size_t i = most * steps[step].spared / 16; i < tally->count; i++)
            coarsen(&tally->rows[i].key, modules, steps[step].loss);
        blame_rows_merge(tally);
    }
}

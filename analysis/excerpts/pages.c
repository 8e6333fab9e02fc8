/* A TLB is measured from when it is full, since only then is a first touch sure to miss. */
#include <math.h>

#include "analysis/excerpts/simulation.h"

/* Accesses that hit in a direct-mapped TLB of this size are passed over. */
enum { FILTER_BITS = 4 };

struct tlbs {
    struct excerpt_simulation *simulation;
    size_t full_at[MRC_PAGE_SIZES]; /* a place in the trace, or 0 */
    uint32_t reuse_misses[MRC_PAGE_SIZES], first_misses[MRC_PAGE_SIZES];
    uint32_t late_first_touches, judged_misses;
};

static void note_judged_miss(struct tlbs *tlbs, uint64_t entry)
{
    struct excerpt_simulation *simulation = tlbs->simulation;
    simulation->tallies[entry >> TAG_SHIFT].counts[MRC_COUNT_PAGE_MISSES]++;
    /* The odd step spreads the samples over instructions that take turns. */
    if (tlbs->judged_misses++ % 61 == 0)
        simulation->missed_pages[tlbs->judged_misses / 61 % EXCERPT_MISSED_PAGES] =
            entry & ADDRESS_MASK;
}

static void use_page(struct tlbs *tlbs, uint64_t key, uint64_t entry, size_t place)
{
    struct excerpt_simulation *simulation = tlbs->simulation;
    struct mrc_recency *recency = &simulation->page_recency;
    uint32_t known = simulation->units.count;
    bool is_new;
    uint32_t *stamp =
        &simulation->page_stamps[excerpt_unit_number(&simulation->units, key, &is_new)];
    uint32_t between = is_new ? known : mrc_recency_retire(recency, *stamp);
    *stamp = recency->next++;
    if (is_new && !(known & (known + 1)) && known + 1 < 1 << MRC_PAGE_SIZES)
        tlbs->full_at[__builtin_ctz(known + 1)] = place + 1;
    if (place < simulation->begin || !between)
        return;
    int largest_missed = 31 - __builtin_clz(between);
    (is_new ? tlbs->first_misses : tlbs->reuse_misses)[largest_missed]++;
    tlbs->late_first_touches += is_new && 2 * place >= simulation->end;
    if (largest_missed >= MRC_TLB_SIZE)
        note_judged_miss(tlbs, entry);
}

_Static_assert(EXCERPT_MOST_UNITS < 1 << MRC_PAGE_SIZES, "every distance has a size");

/* A TLB that filled only towards the end tells too little. */
static double measured_accesses(const struct tlbs *tlbs, int size)
{
    const struct excerpt_simulation *simulation = tlbs->simulation;
    size_t from = tlbs->full_at[size];
    if (!from || from > simulation->end - simulation->end / 8)
        return 0;
    return (double)(simulation->end - (from > simulation->begin ? from : simulation->begin));
}

static void sum_up(const struct tlbs *tlbs, size_t operand_count, struct mrc_excerpt *excerpt)
{
    struct excerpt_simulation *simulation = tlbs->simulation;
    double misses = 0;
    excerpt->pages = (float)simulation->units.count;
    excerpt->new_pages = (float)(tlbs->late_first_touches / ceil((double)simulation->end / 2));
    for (int size = MRC_PAGE_SIZES; size--;) {
        double accesses = measured_accesses(tlbs, size);
        misses += tlbs->reuse_misses[size] + tlbs->first_misses[size];
        excerpt->page_ratios[size] = accesses > 0 ? (float)(misses / accesses) : 0;
        if (!(accesses > 0))
            excerpt->pages = fminf(excerpt->pages, (float)((1 << size) - 1));
    }
    double judged = measured_accesses(tlbs, MRC_TLB_SIZE);
    for (size_t at = 0; at < operand_count; at++) {
        int32_t *count = &simulation->tallies[at].counts[MRC_COUNT_PAGE_MISSES];
        *count = judged > 0 ? (int32_t)lround((double)*count * excerpt->accesses / judged) : 0;
        excerpt->counts[MRC_COUNT_PAGE_MISSES] += (float)*count;
    }
}

bool excerpt_simulate_pages(struct excerpt_simulation *simulation,
                            const struct excerpt_trace *trace, struct mrc_excerpt *excerpt)
{
    struct tlbs tlbs = {.simulation = simulation};
    uint64_t filter[1 << FILTER_BITS] = {0};
    if (mrc_recency_restart(&simulation->page_recency, 0, (uint32_t)simulation->end + 1))
        return false;
    excerpt_units_clear(&simulation->units);
    for (size_t at = 0; at < EXCERPT_MISSED_PAGES; at++)
        simulation->missed_pages[at] = 0;
    for (size_t at = 0, end = simulation->end; at < end; at++) {
        uint64_t key = ((trace->entries[at] & ADDRESS_MASK) >> EXCERPT_PAGE_SHIFT) + 1;
        uint64_t *recent = &filter[mrc_slot_among(key, FILTER_BITS)];
        if (*recent != key)
            use_page(&tlbs, *recent = key, trace->entries[at], at);
    }
    sum_up(&tlbs, trace->operand_count, excerpt);
    return true;
}

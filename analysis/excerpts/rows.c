#include "analysis/excerpts/rows.h"

#include <stdlib.h>
#include <sys/param.h>

enum { MOST_SITES = 96, MOST_CONTENTIONS = 16, LONGEST_TURN = 512, LONGEST_LOOP_BYTES = 16384 };

struct ranked {
    size_t index;
    double importance;
};

static int by_importance(const void *a, const void *b)
{
    const struct ranked *first = a, *second = b;
    return (first->importance < second->importance) - (first->importance > second->importance)
               ?: (first->index > second->index) - (first->index < second->index);
}

static struct mrc_batch batch_of(const struct excerpt_trace *trace)
{
    return (struct mrc_batch){.image = trace->image,
                              .thread = trace->thread,
                              .start_ns = trace->logs->start_ns,
                              .end_ns = trace->logs[trace->log_count - 1].end_ns};
}

/* The sum of its shares of the accesses, the misses and the page misses. */
static double importance_of(const struct excerpt_tally *tally, const struct mrc_excerpt *excerpt)
{
    static const enum mrc_site_count kinds[] = {MRC_COUNT_ACCESSES, MRC_COUNT_FETCHES,
                                                MRC_COUNT_PAGE_MISSES};
    double sum = tally->walk.steps ? 1e-9 : 0; /* it may have run only while the caches warmed */
    for (size_t at = 0; at < sizeof kinds / sizeof *kinds; at++)
        sum += (double)tally->counts[kinds[at]] / (excerpt->counts[kinds[at]] + 1);
    return sum;
}

/* The lowest nearby instruction that ran between the access at `place` and its turn before. */
static uint64_t loop_of(const struct excerpt_trace *trace, size_t operand, size_t place)
{
    uint64_t own = trace->operands[operand].pc, lowest = own;
    if (trace->entries[place] >> TAG_SHIFT != operand)
        return 0;
    for (size_t at = place; at-- && place - at <= LONGEST_TURN;) {
        size_t other = trace->entries[at] >> TAG_SHIFT;
        if (other == operand)
            return lowest;
        if (own - trace->operands[other].pc < LONGEST_LOOP_BYTES)
            lowest = MIN(lowest, trace->operands[other].pc);
    }
    return 0;
}

/* Of the site's last addresses, keeps those in its block. */
static void make_offsets(struct mrc_site *site, struct mrc_collector *collector,
                         const struct mrc_batch *batch)
{
    bool stays =
        !site->block || (site->low >= site->block &&
                         mrc_collector_block_at(collector, batch, site->high) == site->block);
    uint32_t kept = 0;
    for (uint32_t at = 0; at < site->offset_count; at++)
        if (stays || mrc_collector_block_at(collector, batch, site->offsets[at]) == site->block)
            site->offsets[kept++] = site->offsets[at] - site->block;
    site->offset_count = kept;
}

static struct mrc_site site_of(const struct excerpt_trace *trace, size_t number,
                               const struct excerpt_tally *tally, const struct mrc_naming *naming)
{
    const struct excerpt_operand *operand = &trace->operands[number];
    uint64_t loop = loop_of(trace, number, tally->walk.steady_at);
    struct mrc_site site = {.frame = naming->frame,
                            .object = naming->object,
                            .code = naming->code,
                            .loop = loop && naming->code ? naming->code - (operand->pc - loop) : 0,
                            .width = operand->use & OPERAND_WIDTH,
                            .writes = tally->writes,
                            .block = naming->block};
    excerpt_walk_describe(&tally->walk, &site);
    for (int count = 0; count < MRC_SITE_COUNTS; count++)
        site.counts[count] = (float)tally->counts[count];
    return site;
}

void excerpt_add_site_rows(struct mrc_excerpt *excerpt, struct mrc_collector *collector,
                           const struct excerpt_trace *trace,
                           const struct excerpt_simulation *simulation)
{
    struct ranked *ranks = malloc(trace->operand_count * sizeof *ranks);
    size_t count = 0;
    for (size_t at = 1; ranks && at < trace->operand_count; at++) {
        double importance = importance_of(&simulation->tallies[at], excerpt);
        /* In much code, most instructions are too light to be worth sorting. */
        if (importance > (trace->operand_count > MOST_SITES ? 0.05 / MOST_SITES : 0))
            ranks[count++] = (struct ranked){at, importance};
    }
    if (!count || !(excerpt->sites = malloc(MIN(count, MOST_SITES) * sizeof *excerpt->sites))) {
        free(ranks);
        return;
    }
    qsort(ranks, count, sizeof *ranks, by_importance);
    struct mrc_reuse_sample accesses[MOST_SITES];
    struct mrc_naming namings[MOST_SITES];
    struct mrc_batch batch = batch_of(trace);
    batch.samples = accesses;
    batch.count = excerpt->site_count = MIN(count, MOST_SITES);
    for (size_t at = 0; at < batch.count; at++)
        accesses[at] = (struct mrc_reuse_sample){
            .pc = trace->operands[ranks[at].index].pc,
            .address = excerpt_walk_address(&simulation->tallies[ranks[at].index].walk, 0),
            .weight = ranks[at].importance};
    mrc_collector_name_batch(collector, &batch, namings);
    for (size_t at = 0; at < batch.count; at++) {
        size_t number = ranks[at].index;
        excerpt->sites[at] = site_of(trace, number, &simulation->tallies[number], &namings[at]);
        make_offsets(&excerpt->sites[at], collector, &batch);
    }
    free(ranks);
}

static struct mrc_contention contention_of(const struct excerpt_contention *found, double accesses,
                                           struct mrc_collector *collector,
                                           const struct excerpt_trace *trace)
{
    uint64_t address = found->address + (uint64_t)__builtin_ctzll(found->bytes ?: 1);
    const struct mrc_reuse_sample sides[] = {
        {.pc = trace->operands[found->operand].pc, .address = address, .weight = 1},
        {.pc = trace->operands[found->other_operand].pc, .address = address, .weight = 1}};
    struct mrc_naming namings[2];
    struct mrc_batch batch = batch_of(trace);
    batch.samples = sides;
    batch.count = 2;
    mrc_collector_name_batch(collector, &batch, namings);
    return (struct mrc_contention){.frame = namings[0].frame,
                                   .other_frame = namings[1].frame,
                                   .object = namings[0].object,
                                   .offset =
                                       namings[0].block ? found->address - namings[0].block : 0,
                                   .bytes = found->bytes,
                                   .other_bytes = found->other_bytes,
                                   .false_misses = (float)(found->false_ratio * accesses),
                                   .true_misses = (float)(found->true_ratio * accesses)};
}

void excerpt_add_contention_rows(struct mrc_excerpt *excerpt, struct mrc_collector *collector,
                                 const struct excerpt_trace *trace, size_t number,
                                 const struct mrc_table *contentions)
{
    const struct excerpt_contention *found = contentions->entries;
    struct ranked *ranks = calloc(contentions->count + 1, sizeof *ranks);
    size_t count = 0;
    for (size_t at = 0; ranks && at < contentions->count; at++)
        if (found[at].trace == number)
            ranks[count++] = (struct ranked){at, found[at].false_ratio + found[at].true_ratio};
    if (count && (excerpt->contentions = calloc(MOST_CONTENTIONS, sizeof *excerpt->contentions))) {
        qsort(ranks, count, sizeof *ranks, by_importance);
        excerpt->contention_count = MIN(count, MOST_CONTENTIONS);
        for (size_t at = 0; at < excerpt->contention_count; at++)
            excerpt->contentions[at] =
                contention_of(&found[ranks[at].index], excerpt->accesses, collector, trace);
    }
    free(ranks);
}

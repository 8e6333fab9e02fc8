#include "analysis/advice/evidence.h"

#include <math.h>
#include <stdlib.h>
#include <sys/param.h>

#include "analysis/profile/excerpt_weights.h"
#include "analysis/report/rows.h"
#include "base/table.h"

/* The heap, the mappings and the stack lie further apart than this, and the gap is no data. */
#define WIDEST_REGION ((uint64_t)1 << 38)

/* An instruction while its sightings are being added up. */
struct gathering {
    struct mrc_instruction instruction;
    double stride_lead, loop_lead, jump_lead;
    uint64_t block, offset; /* of one access, which those of later excerpts are measured from */
};

static double full_fetches(const double counts[MRC_SITE_COUNTS])
{
    return counts[MRC_COUNT_SEQUENTIAL] + counts[MRC_COUNT_STRIDED] + counts[MRC_COUNT_IRREGULAR];
}

static double share_of_line(double bytes, double fetches)
{
    return fetches > 0 ? fmin(bytes / fetches / MRC_EXCERPT_LINE_BYTES, 1) : 1;
}

double mrc_line_use(const double counts[MRC_SITE_COUNTS])
{
    return share_of_line(counts[MRC_COUNT_USED_BYTES], counts[MRC_COUNT_FETCHES]);
}

double mrc_full_line_use(const double counts[MRC_SITE_COUNTS])
{
    return share_of_line(counts[MRC_COUNT_FULLY_USED_BYTES], full_fetches(counts));
}

double mrc_pattern_share(const double counts[MRC_SITE_COUNTS], enum mrc_site_count pattern)
{
    return counts[pattern] > 0 ? counts[pattern] / full_fetches(counts) : 0;
}

double mrc_conflict_misses(const double counts[MRC_SITE_COUNTS])
{
    return fmax(counts[MRC_COUNT_FETCHES] - full_fetches(counts), 0);
}

double mrc_evidence_misses(const struct mrc_evidence *evidence,
                           const struct mrc_instruction *instruction, double lines)
{
    return instruction ? mrc_blame_misses_at(&instruction->blame, evidence->curve, lines)
                       : mrc_curve_point_at(evidence->curve, lines).ratio * evidence->accesses;
}

/* A weighted vote for the majority. Returns whether the newcomer takes the lead. */
static bool takes_lead(double *lead, bool agrees, double weight)
{
    *lead += agrees ? weight : -weight;
    bool changes = *lead < 0;
    *lead = fabs(*lead);
    return changes;
}

uint64_t mrc_common_divisor(uint64_t divisor, uint64_t first, uint64_t second)
{
    uint64_t distance = first > second ? first - second : second - first;
    while (distance) {
        uint64_t rest = divisor % distance;
        divisor = distance;
        distance = rest;
    }
    return divisor;
}

/* Addresses outside any known block may be in different arrays, so they compare only within one
 * excerpt. */
static void add_offsets(struct gathering *gathering, const struct mrc_site *site)
{
    uint64_t *element = &gathering->instruction.element;
    if (!site->offset_count)
        return;
    for (size_t at = 1; at < site->offset_count; at++)
        *element = mrc_common_divisor(*element, site->offsets[at], site->offsets[at - 1]);
    if (site->block && site->block == gathering->block)
        *element = mrc_common_divisor(*element, site->offsets[0], gathering->offset);
    gathering->block = site->block;
    gathering->offset = site->offsets[0];
}

static void add_geometry(struct gathering *gathering, const struct mrc_site *site,
                         const struct mrc_excerpt *excerpt)
{
    struct mrc_instruction *instruction = &gathering->instruction;
    double accesses = site->counts[MRC_COUNT_ACCESSES];
    if (takes_lead(&gathering->stride_lead, instruction->stride == site->stride, accesses))
        instruction->stride = site->stride;
    if (site->breaks && takes_lead(&gathering->jump_lead, instruction->jump == site->jump, 1))
        instruction->jump = site->jump;
    if (site->run && instruction->jump == site->jump)
        instruction->run = site->run;
    add_offsets(gathering, site);
    uint64_t low = MIN(instruction->low, site->low), high = MAX(instruction->high, site->high);
    if (high - low < WIDEST_REGION) {
        instruction->low = low;
        instruction->high = high;
    }
    instruction->watched += excerpt->accesses;
    instruction->watched_steps += accesses;
    instruction->covered += (double)(site->high - MIN(site->low, site->high));
    instruction->watched_breaks += site->breaks;
}

/* No padding spreads data perfectly, so those that only just fit in the cache do not count. */
static double sure_conflicts(const struct mrc_excerpt *excerpt, const struct mrc_site *site)
{
    double counts[MRC_SITE_COUNTS];
    for (int count = 0; count < MRC_SITE_COUNTS; count++)
        counts[count] = site->counts[count];
    double real = excerpt->set_misses[excerpt->ways - 1];
    double all = real - excerpt->full_misses[excerpt->ways - 1];
    double sure = real - excerpt->full_misses[MAX(excerpt->ways, 2) - 2];
    return all > 0 && sure > 0 ? mrc_conflict_misses(counts) * fmin(sure / all, 1) : 0;
}

static void add_site(struct gathering *gathering, const struct mrc_evidence *evidence,
                     size_t number, const struct mrc_site *site, double small_share)
{
    const struct mrc_excerpt *excerpt = &evidence->profile->excerpts[number];
    struct mrc_instruction *instruction = &gathering->instruction;
    if (!instruction->sightings++) {
        instruction->process = excerpt->process;
        instruction->low = instruction->first_ns = UINT64_MAX;
    }
    /* Debug information may be read only later in a run. */
    if (!instruction->frame || evidence->profile->frames[site->frame - 1].line)
        instruction->frame = site->frame;
    instruction->width = site->width;
    if (site->loop && takes_lead(&gathering->loop_lead, instruction->loop == site->loop,
                                 site->counts[MRC_COUNT_ACCESSES]))
        instruction->loop = site->loop;
    for (int count = 0; count < MRC_SITE_COUNTS; count++)
        instruction->counts[count] += evidence->weights[number] * site->counts[count];
    instruction->sure_conflicts += evidence->weights[number] * sure_conflicts(excerpt, site);
    instruction->small_page_misses +=
        evidence->weights[number] * site->counts[MRC_COUNT_PAGE_MISSES] * small_share;
    instruction->seen_in[number / 64] |= (uint64_t)1 << number % 64;
    instruction->first_ns = MIN(instruction->first_ns, excerpt->time_ns);
    instruction->last_ns = MAX(instruction->last_ns, excerpt->time_ns);
    instruction->latest = site;
    instruction->latest_excerpt = number;
    if (excerpt->process == instruction->process)
        add_geometry(gathering, site, excerpt);
}

static struct mrc_instruction key_of(const struct mrc_profile *profile, const struct mrc_site *site)
{
    return (struct mrc_instruction){profile->frames[site->frame - 1].module, site->code,
                                    site->object, .writes = site->writes};
}

static void add_totals(struct mrc_evidence *evidence, const struct mrc_excerpt *excerpt,
                       double weight)
{
    evidence->ways = excerpt->ways;
    for (int count = 0; count < MRC_SITE_COUNTS; count++)
        evidence->counts[count] += weight * excerpt->counts[count];
    for (size_t at = 0; at < excerpt->contention_count; at++) {
        evidence->false_misses += weight * excerpt->contentions[at].false_misses;
        evidence->true_misses += weight * excerpt->contentions[at].true_misses;
    }
}

/* For the excerpts that were read after their process had ended. */
static double usual_huge_share(struct mrc_evidence *evidence)
{
    double sum = 0, count = 0;
    for (size_t at = 0; at < evidence->profile->excerpt_count; at++)
        if (evidence->weights[at] > 0 && evidence->profile->excerpts[at].huge_share >= 0) {
            sum += fmin(evidence->profile->excerpts[at].huge_share, 1);
            count++;
        }
    evidence->knows_huge_pages = count > 0;
    return count > 0 ? sum / count : 0;
}

static int add_excerpts(struct mrc_evidence *evidence, struct mrc_table *table)
{
    const struct mrc_profile *profile = evidence->profile;
    double usual_huge = usual_huge_share(evidence);
    for (size_t number = 0; number < profile->excerpt_count; number++) {
        const struct mrc_excerpt *excerpt = &profile->excerpts[number];
        if (!(evidence->weights[number] > 0))
            continue;
        add_totals(evidence, excerpt, evidence->weights[number]);
        double huge = excerpt->huge_share >= 0 ? fmin(excerpt->huge_share, 1) : usual_huge;
        for (size_t at = 0; at < excerpt->site_count; at++) {
            const struct mrc_site *site = &excerpt->sites[at];
            if (!site->frame)
                continue;
            struct mrc_instruction key = key_of(profile, site);
            struct gathering *gathering = mrc_table_get(table, &key);
            if (!gathering)
                return -1;
            add_site(gathering, evidence, number, site, 1 - huge);
        }
    }
    return 0;
}

static void measure_stride_shares(const struct mrc_evidence *evidence,
                                  const struct mrc_table *table)
{
    const struct mrc_profile *profile = evidence->profile;
    for (size_t number = 0; number < profile->excerpt_count; number++)
        for (size_t at = 0;
             evidence->weights[number] > 0 && at < profile->excerpts[number].site_count; at++) {
            const struct mrc_site *site = &profile->excerpts[number].sites[at];
            if (!site->frame)
                continue;
            struct mrc_instruction key = key_of(profile, site);
            struct mrc_instruction *instruction =
                &((struct gathering *)table->entries)[mrc_table_find(table, &key) - 1].instruction;
            if (site->stride && site->stride == instruction->stride)
                instruction->stride_share += evidence->weights[number] *
                                             site->counts[MRC_COUNT_ACCESSES] /
                                             fmax(instruction->counts[MRC_COUNT_ACCESSES], 1);
        }
}

static int by_fetches(const void *a, const void *b)
{
    const struct mrc_instruction *first = a, *second = b;
    double one = first->counts[MRC_COUNT_FETCHES], other = second->counts[MRC_COUNT_FETCHES];
    return (one < other) - (one > other)
               ?: (first->code > second->code) - (first->code < second->code);
}

static double heaviness(const struct mrc_instruction *instruction, const double *all)
{
    return instruction->counts[MRC_COUNT_FETCHES] / (all[MRC_COUNT_FETCHES] + 1) +
           instruction->counts[MRC_COUNT_ACCESSES] / (all[MRC_COUNT_ACCESSES] + 1);
}

static int by_heaviness(const void *a, const void *b, void *all)
{
    double one = heaviness(a, all), other = heaviness(b, all);
    return (one < other) - (one > other) ?: by_fetches(a, b);
}

/* A loop's instructions that never miss tell its shape, and must not give way to the cold misses of
 * a program's start. */
static void put_heavy_first(struct mrc_evidence *evidence)
{
    struct mrc_instruction *all = evidence->instructions;
    qsort_r(all, evidence->count, sizeof *all, by_heaviness, evidence->counts);
    qsort(all, MIN(evidence->count, MRC_HEAVY_INSTRUCTIONS), sizeof *all, by_fetches);
}

struct mrc_evidence *mrc_evidence_gather(const struct mrc_chosen_run *run)
{
    struct mrc_evidence *evidence = calloc(1, sizeof *evidence);
    if (!evidence)
        return NULL;
    evidence->profile = run->profile;
    evidence->curve = &run->summary->curves[run->model];
    evidence->accesses = run->summary->accesses;
    evidence->excerpt_count = mrc_weigh_excerpts(run->profile, run->selection, evidence->weights);
    struct mrc_table table = {.key_bytes = offsetof(struct mrc_instruction, frame),
                              .entry_bytes = sizeof(struct gathering)};
    if (!add_excerpts(evidence, &table))
        evidence->instructions = calloc(table.count + 1, sizeof *evidence->instructions);
    if (evidence->instructions) {
        measure_stride_shares(evidence, &table);
        for (; evidence->count < table.count; evidence->count++)
            evidence->instructions[evidence->count] =
                ((struct gathering *)table.entries)[evidence->count].instruction;
        put_heavy_first(evidence);
    }
    mrc_table_free(&table);
    if (evidence->instructions && !mrc_evidence_add_blame(evidence, run->summary))
        return evidence;
    mrc_evidence_free(evidence);
    return NULL;
}

void mrc_evidence_free(struct mrc_evidence *evidence)
{
    if (evidence)
        free(evidence->instructions);
    free(evidence);
}

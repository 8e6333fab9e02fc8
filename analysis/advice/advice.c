/* Applies the rules at each cache level, and ranks what they find. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "analysis/advice/rules.h"
#include "analysis/models/measured.h"
#include "analysis/profile/caches.h"
#include "analysis/profile/kind.h"
#include "analysis/profile/library_code.h"
#include "base/table.h"

/* A finding must save so much of the misses, and of the modelled time. */
#define LEAST_SAVED_SHARE 0.1
#define LEAST_TIME_SHARE 0.05

enum { MOST_CANDIDATES = 32 };

struct level {
    double lines, cycles;
    bool is_outer;
};

struct advisor {
    const struct mrc_evidence *evidence;
    bool has_given_cache;
    size_t level_count, count;
    struct level levels[MAX_CACHE_LEVELS];
    struct advice_candidate candidates[MOST_CANDIDATES];
};

/* The instructions that one remedy would help. */
struct group {
    const char *name;
    uint64_t object;

    double cycles;
    size_t sightings;
    struct {
        double saved, misses, most_saved;
        const struct mrc_instruction *lead;
    } levels[MAX_CACHE_LEVELS];
};

const char *mrc_finding_kind_name(enum mrc_finding_kind kind)
{
    static const char *const names[MRC_FINDING_KINDS] = {
        "line-use",      "loop-order",   "blocking",  "fusion", "conflict",
        "false-sharing", "true-sharing", "irregular", "tlb"};
    return names[kind];
}

struct advice_place advice_place_of(const struct mrc_profile *profile, mrc_id id)
{
    struct advice_place place = {"an unknown place"};
    const struct mrc_frame *frame =
        id ? &profile->frames[mrc_profile_own_frame(profile, id) - 1] : NULL;
    if (frame && frame->line && *frame->file)
        snprintf(place.text, sizeof place.text, "%.64s:%u (%.100s)", basename(frame->file),
                 frame->line, advice_function_of(profile, id));
    else if (frame)
        snprintf(place.text, sizeof place.text, "%.160s", advice_function_of(profile, id));
    return place;
}

static void choose_levels(struct advisor *advisor, uint64_t cache_bytes)
{
    static const struct machine_caches typical = {
        3, .levels = {{.bytes = 32 << 10}, {.bytes = 1 << 20}, {.bytes = 32 << 20}}};
    struct machine_caches caches = caches_of_profile(advisor->evidence->profile);
    caches = caches.count > 1 ? caches : typical;
    for (size_t at = 0; at < caches.count; at++) {
        double cycles = at + 1 == caches.count ? ADVICE_LAST_LEVEL_CYCLES
                        : at                   ? ADVICE_SECOND_LEVEL_CYCLES
                                               : ADVICE_FIRST_LEVEL_CYCLES;
        /* A larger last level is shared with many other cores. */
        uint64_t lines =
            MIN(caches.levels[at].bytes, typical.levels[2].bytes) / MRC_EXCERPT_LINE_BYTES;
        advisor->levels[advisor->level_count++] = (struct level){(double)lines, cycles, at > 0};
    }
    /* Whoever names a cache cares for its misses, whatever they cost here. */
    if (cache_bytes) {
        uint64_t lines = cache_bytes / MRC_EXCERPT_LINE_BYTES;
        advisor->levels[0] = (struct level){(double)lines, ADVICE_SECOND_LEVEL_CYCLES, true};
        advisor->level_count = advisor->has_given_cache = 1;
    }
}

/* The part of a miss that prefetchers leave. They lose a long stride at each new page. */
static double exposure_of(const double counts[MRC_SITE_COUNTS])
{
    return 1 - 0.75 * mrc_pattern_share(counts, MRC_COUNT_SEQUENTIAL) -
           0.5 * mrc_pattern_share(counts, MRC_COUNT_STRIDED);
}

static double cycles_of_run(const struct advisor *advisor)
{
    const struct mrc_evidence *evidence = advisor->evidence;
    double cycles = evidence->accesses * ADVICE_ACCESS_CYCLES +
                    (evidence->false_misses + evidence->true_misses) * ADVICE_TRANSFER_CYCLES +
                    mrc_conflict_misses(evidence->counts) * ADVICE_FIRST_LEVEL_CYCLES;
    if (!advisor->has_given_cache)
        cycles += evidence->counts[MRC_COUNT_PAGE_MISSES] * ADVICE_PAGE_WALK_CYCLES;
    for (const struct level *level = advisor->levels;
         level < advisor->levels + advisor->level_count; level++)
        cycles += mrc_evidence_misses(evidence, NULL, level->lines) * level->cycles *
                  exposure_of(evidence->counts);
    return cycles;
}

/* Of one instruction, or with NULL of the run. */
static double misses_of(const struct mrc_evidence *evidence, const struct advice_rule *rule,
                        const struct mrc_instruction *instruction, double lines)
{
    const double *counts = instruction ? instruction->counts : evidence->counts;
    return rule->misses == ADVICE_CONFLICTS ? counts[MRC_COUNT_FETCHES]
           : rule->misses == ADVICE_PAGES   ? counts[MRC_COUNT_PAGE_MISSES]
                                            : mrc_evidence_misses(evidence, instruction, lines);
}

/* Conflicts are known for the first level, which a given cache of about that size stands for. */
static bool applies(const struct advisor *advisor, const struct advice_rule *rule, size_t level)
{
    switch (rule->misses) {
    case ADVICE_CONFLICTS:
        return !level && advisor->levels->lines <= MRC_EXCERPT_SETS * MRC_EXCERPT_WAYS;
    case ADVICE_PAGES:
        return !level && !advisor->has_given_cache;
    default:
        return rule->misses == ADVICE_CAPACITY || advisor->levels[level].is_outer;
    }
}

static double cycles_of_miss(const struct advice_rule *rule, const struct level *level,
                             const struct mrc_instruction *instruction)
{
    if (rule->misses == ADVICE_PAGES)
        return advice_page_walk_cycles(instruction);
    if (rule->misses == ADVICE_CONFLICTS)
        return level->cycles;
    /* Irregular accesses often cannot be put in order, so a surer remedy comes first. */
    return level->cycles * exposure_of(instruction->counts) / (rule == &ADVICE_SORT ? 2 : 1);
}

static struct group key_of(const struct mrc_profile *profile, const struct advice_rule *rule,
                           const struct mrc_instruction *instruction)
{
    if (rule->scope == ADVICE_OBJECT && instruction->object)
        return (struct group){.object = instruction->object};
    return (struct group){.name = rule->scope == ADVICE_MODULE
                                      ? instruction->module
                                      : advice_function_of(profile, instruction->frame)};
}

/* The instructions of a group that are on one source line, in one cache. */
struct place {
    const char *name;
    uint64_t object;
    uint32_t frame, level;

    double saved, most_saved;
    const struct mrc_instruction *lead;
};

/* Lines compete, and not instructions, since an unrolled loop spreads its misses over many. */
static int note_lead(struct group *group, size_t level, struct mrc_table *places,
                     const struct mrc_instruction *instruction, double saved)
{
    struct place *place =
        mrc_table_get(places, &(struct place){group->name, group->object, instruction->frame,
                                              .level = (uint32_t)level});
    if (!place)
        return -1;
    place->saved += saved;
    if (saved > place->most_saved) {
        place->most_saved = saved;
        place->lead = instruction;
    }
    if (place->saved > group->levels[level].most_saved) {
        group->levels[level].most_saved = place->saved;
        group->levels[level].lead = place->lead;
    }
    return 0;
}

static int add_to_group(struct mrc_table *groups, struct mrc_table *places,
                        const struct advisor *advisor, const struct advice_rule *rule,
                        const struct mrc_instruction *instruction)
{
    const struct mrc_evidence *evidence = advisor->evidence;
    struct group key = key_of(evidence->profile, rule, instruction), *group = NULL;
    for (size_t at = 0; at < advisor->level_count; at++) {
        const struct level *level = &advisor->levels[at];
        double saved =
            applies(advisor, rule, at) ? rule->saving(evidence, instruction, level->lines) : 0;
        if (!(saved > 0))
            continue;
        if (!(group = mrc_table_get(groups, &key)))
            return -1;
        double misses = misses_of(evidence, rule, instruction, level->lines);
        /* Of the irregular misses, those that order does not remove it lets a prefetcher hide. */
        double relieved = rule == &ADVICE_SORT
                              ? misses * mrc_pattern_share(instruction->counts, MRC_COUNT_IRREGULAR)
                              : saved;
        group->cycles += relieved * cycles_of_miss(rule, level, instruction);
        group->sightings = MAX(group->sightings, instruction->sightings);
        group->levels[at].saved += saved;
        group->levels[at].misses += misses;
        if (note_lead(group, at, places, instruction, saved))
            return -1;
    }
    /* Data that are used in order also stop missing their pages. */
    bool puts_in_order = rule == &ADVICE_SWAP || rule == &ADVICE_TILE_TRANSPOSE ||
                         (rule == &ADVICE_SORT && advice_fills_its_pages(evidence, instruction));
    if (group && puts_in_order)
        group->cycles += instruction->small_page_misses * ADVICE_PAGE_WALK_CYCLES;
    return 0;
}

static double saved_share(const struct advisor *advisor, const struct advice_rule *rule,
                          const struct group *group, size_t level)
{
    double all = misses_of(advisor->evidence, rule, NULL, advisor->levels[level].lines);
    return all > 0 ? fmin(group->levels[level].saved / all, 1) : 0;
}

/* The outermost of the first two levels in which the remedy does about its best. Further out,
 * bursts measure less surely. */
static size_t telling_level(const struct advisor *advisor, const struct advice_rule *rule,
                            const struct group *group)
{
    size_t best = 0;
    for (size_t at = 1; at < advisor->level_count; at++) {
        double share = saved_share(advisor, rule, group, at),
               before = saved_share(advisor, rule, group, best);
        if (at == 1 ? share > 0.8 * before : before < LEAST_SAVED_SHARE && share > before)
            best = at;
    }
    return best;
}

static void consider(struct advisor *advisor, const struct advice_rule *rule,
                     const struct group *group)
{
    size_t level = telling_level(advisor, rule, group);
    const struct mrc_instruction *lead = group->levels[level].lead;
    double share = saved_share(advisor, rule, group, level);
    if (!lead || group->sightings < 2 || share < LEAST_SAVED_SHARE ||
        advisor->count == MOST_CANDIDATES)
        return;
    double lines = rule->misses == ADVICE_CONFLICTS ? advice_first_level_lines(advisor->evidence)
                                                    : advisor->levels[level].lines;
    uint64_t bytes = rule->misses == ADVICE_PAGES ? (uint64_t)MRC_PAGE_BYTES << MRC_TLB_SIZE
                                                  : (uint64_t)lines * MRC_EXCERPT_LINE_BYTES;
    struct advice_candidate *candidate = &advisor->candidates[advisor->count++];
    *candidate = (struct advice_candidate){{rule->kind, lead->frame, lead->object, bytes,
                                            group->levels[level].misses, .saved_share = share},
                                           group->cycles};
    rule->describe(&candidate->finding, advisor->evidence, lead);
}

static int apply(struct advisor *advisor, const struct advice_rule *rule)
{
    struct mrc_table groups = {.key_bytes = offsetof(struct group, cycles),
                               .entry_bytes = sizeof(struct group)};
    struct mrc_table places = {.key_bytes = offsetof(struct place, saved),
                               .entry_bytes = sizeof(struct place)};
    int status = 0;
    for (const struct mrc_instruction *instruction = advisor->evidence->instructions;
         !status && instruction < advice_end_of_heavy(advisor->evidence); instruction++)
        status = add_to_group(&groups, &places, advisor, rule, instruction);
    for (size_t at = 0; !status && at < groups.count; at++)
        consider(advisor, rule, (const struct group *)groups.entries + at);
    mrc_table_free(&groups);
    mrc_table_free(&places);
    return status;
}

static int by_cycles(const void *a, const void *b)
{
    const struct advice_candidate *first = a, *second = b;
    return (first->cycles < second->cycles) - (first->cycles > second->cycles);
}

static int find(struct mrc_advice *advice, struct advisor *advisor)
{
    static const struct advice_rule *const rules[] = {
        &ADVICE_SPLIT, &ADVICE_REORDER, &ADVICE_SWAP, &ADVICE_TILE_TRANSPOSE, &ADVICE_TILE_REPEATS,
        &ADVICE_FUSE,  &ADVICE_PAD,     &ADVICE_SORT, &ADVICE_HUGE_PAGES,     NULL};
    int shared = advice_find_sharing(advisor->evidence, advisor->levels->lines, advisor->candidates,
                                     (size_t)(1 / LEAST_SAVED_SHARE));
    if (shared < 0)
        return -1;
    advisor->count = (size_t)shared;
    for (const struct advice_rule *const *rule = rules; *rule; rule++)
        if (apply(advisor, *rule))
            return -1;
    qsort(advisor->candidates, advisor->count, sizeof *advisor->candidates, by_cycles);
    double least_cycles = LEAST_TIME_SHARE * cycles_of_run(advisor);
    for (size_t at = 0; at < advisor->count && advice->count < MRC_MAX_FINDINGS; at++)
        if (advisor->candidates[at].cycles >= least_cycles)
            advice->findings[advice->count++] = advisor->candidates[at].finding;
    return 0;
}

static const char *lack_of(const struct mrc_evidence *evidence)
{
    const struct mrc_profile *profile = evidence->profile;
    if (mrc_profile_holds_instructions(profile))
        return "Advice is about data, and this profile holds instruction fetches. Record without "
               "--accesses instructions.";
    if (profile->line_bytes != MRC_EXCERPT_LINE_BYTES)
        return "Advice needs 64-byte lines. Record without --line.";
    if (!profile->excerpt_count && !mrc_profile_text(profile, MRC_EXCERPTS_FACT))
        return "This profile lacks the widths, writes and strides of accesses, which advice needs. "
               "Release 0.1, the hardware sources and imported traces do not keep them. Record "
               "again with --source burst, continuous or full.";
    if (evidence->excerpt_count < MRC_FEWEST_EXCERPTS)
        return "Too little of this was seen in detail to advise on. Record for longer, or with "
               "--source continuous.";
    return NULL;
}

int mrc_advise_from(struct mrc_advice *advice, const struct mrc_evidence *evidence,
                    uint64_t cache_bytes)
{
    *advice = (struct mrc_advice){.lack = lack_of(evidence)};
    if (advice->lack)
        return 0;
    struct advisor *advisor = calloc(1, sizeof *advisor);
    if (!advisor)
        return -1;
    advisor->evidence = evidence;
    choose_levels(advisor, cache_bytes);
    int status = find(advice, advisor);
    free(advisor);
    if (!status)
        advice_name_members(advice, evidence->profile);
    return status;
}

int mrc_advise(struct mrc_advice *advice, const struct mrc_chosen_run *run, uint64_t cache_bytes)
{
    struct mrc_evidence *evidence = mrc_evidence_gather(run);
    int status = evidence ? mrc_advise_from(advice, evidence, cache_bytes) : -1;
    mrc_evidence_free(evidence);
    return status;
}

/* Data that lie badly for the sets of a cache, for a prefetcher, or for the TLB. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "analysis/advice/rules.h"
#include "base/label.h"

/* Any placement has a few conflicts. Padding helps where they are most of the misses. */
static double saved_by_padding(const struct mrc_evidence *evidence,
                               const struct mrc_instruction *instruction, double lines)
{
    (void)evidence, (void)lines;
    double conflicts = instruction->sure_conflicts;
    return 2 * conflicts >= instruction->counts[MRC_COUNT_FETCHES] ? conflicts : 0;
}

static void describe_padding(struct mrc_finding *finding, const struct mrc_evidence *evidence,
                             const struct mrc_instruction *instruction)
{
    long long stride =
        advice_is_regular(instruction) ? (long long)advice_source_stride(evidence, instruction) : 0;
    long long period = stride ?: (long long)instruction->element, alignment = period & -period;
    double share =
        100 * mrc_conflict_misses(instruction->counts) / instruction->counts[MRC_COUNT_FETCHES];
    /* Each access is then to another block, whose place the allocator chose. */
    bool spans_blocks = instruction->latest->block && instruction->latest->offset_count == 1;
    if (alignment > MRC_EXCERPT_LINE_BYTES && !spans_blocks) {
        ADVICE_SAY(
            finding->evidence,
            "Its addresses are multiples of %lld bytes apart, so they crowd into %.0f of the "
            "%d sets of %u lines. With free placement, %.0f%% of its misses would hit.",
            period, fmax((double)MRC_PAGE_BYTES / (double)alignment, 1), MRC_EXCERPT_SETS,
            evidence->ways, share);
        ADVICE_SAY(finding->remedy, "Pad each row by %d bytes, to %lld.", MRC_EXCERPT_LINE_BYTES,
                   period + MRC_EXCERPT_LINE_BYTES);
        return;
    }
    ADVICE_SAY(
        finding->evidence,
        "More than %u lines that are in use together lie a multiple of 4 KiB apart, and so in "
        "one set. With free placement, %.0f%% of its misses would hit.",
        evidence->ways, share);
    ADVICE_SAY(
        finding->remedy,
        "Pad the rows or arrays, so that each begins %d bytes further into its page than the "
        "one before.",
        MRC_EXCERPT_LINE_BYTES);
}

const struct advice_rule ADVICE_PAD = {MRC_FINDING_CONFLICT, ADVICE_FUNCTION, ADVICE_CONFLICTS,
                                       saved_by_padding, describe_padding};

static struct label extent_label(const struct mrc_instruction *instruction)
{
    return instruction->high ? size_label(advice_extent(instruction))
                             : (struct label){"several regions"};
}

static bool has_small_elements(const struct mrc_instruction *instruction)
{
    return instruction->element && instruction->element < MRC_EXCERPT_LINE_BYTES;
}

/* What is used of a line is the least that an element can be. */
static double element_bytes(const struct mrc_instruction *instruction)
{
    return fmax((double)instruction->element,
                mrc_full_line_use(instruction->counts) * MRC_EXCERPT_LINE_BYTES);
}

/* In order, small elements share their lines. Large ones do not, but the prefetcher brings them. */
static double saved_by_sorting(const struct mrc_evidence *evidence,
                               const struct mrc_instruction *instruction, double lines)
{
    double irregular = mrc_pattern_share(instruction->counts, MRC_COUNT_IRREGULAR);
    if (irregular < 0.5 ||
        (instruction->high && advice_extent(instruction) < lines * MRC_EXCERPT_LINE_BYTES) ||
        advice_is_column(evidence, instruction) ||
        advice_saved_by_reordering(evidence, instruction, lines) > 0)
        return 0;
    return mrc_evidence_misses(evidence, instruction, lines) * irregular *
           (has_small_elements(instruction)
                ? 1 - element_bytes(instruction) / MRC_EXCERPT_LINE_BYTES
                : 1);
}

static void describe_sorting(struct mrc_finding *finding, const struct mrc_evidence *evidence,
                             const struct mrc_instruction *instruction)
{
    (void)evidence;
    ADVICE_SAY(finding->evidence,
               "%.0f%% of its misses follow no stride, so no prefetcher hides them. They are "
               "scattered over %s, and use %.0f%% of each line.",
               100 * mrc_pattern_share(instruction->counts, MRC_COUNT_IRREGULAR),
               extent_label(instruction).text, 100 * mrc_full_line_use(instruction->counts));
    ADVICE_SAY(
        finding->remedy,
        "Store the data in the order of their use, or sort the work by address.%s Where "
        "neither can be done, prefetch some steps ahead.",
        has_small_elements(instruction)
            ? ""
            : " As each element fills a line, that hides these misses without removing them.");
}

const struct advice_rule ADVICE_SORT = {MRC_FINDING_IRREGULAR, ADVICE_FUNCTION,
                                        ADVICE_OUTER_CAPACITY, saved_by_sorting, describe_sorting};

/* Past this, the page table takes over half a mebibyte, and its own entries miss the caches. */
#define LARGE_PAGE_TABLE_FROM 0x1p28

double advice_page_walk_cycles(const struct mrc_instruction *instruction)
{
    return ADVICE_PAGE_WALK_CYCLES +
           (advice_extent(instruction) > LARGE_PAGE_TABLE_FROM ? ADVICE_LAST_LEVEL_CYCLES : 0);
}

bool advice_fills_its_pages(const struct mrc_evidence *evidence,
                            const struct mrc_instruction *instruction)
{
    double reach_lines = ldexp(MRC_PAGE_BYTES / (double)MRC_EXCERPT_LINE_BYTES, MRC_TLB_SIZE);
    return 4 * mrc_evidence_misses(evidence, instruction, reach_lines) >=
           instruction->counts[MRC_COUNT_PAGE_MISSES];
}

/* A stream enters a page once for 64 lines, and a column walk has a better remedy. */
static double saved_by_huge_pages(const struct mrc_evidence *evidence,
                                  const struct mrc_instruction *instruction, double lines)
{
    (void)lines;
    bool is_frequent = 8 * instruction->small_page_misses >= instruction->counts[MRC_COUNT_FETCHES];
    return is_frequent && !advice_is_column(evidence, instruction) ? instruction->small_page_misses
                                                                   : 0;
}

static void describe_huge_pages(struct mrc_finding *finding, const struct mrc_evidence *evidence,
                                const struct mrc_instruction *instruction)
{
    ADVICE_SAY(finding->evidence,
               "It ranges over %s, and %.0f%% of its accesses miss a TLB of %d pages of 4 KiB.%s",
               extent_label(instruction).text,
               100 * fmin(instruction->small_page_misses /
                              fmax(instruction->counts[MRC_COUNT_ACCESSES], 1),
                          1),
               1 << MRC_TLB_SIZE,
               evidence->knows_huge_pages
                   ? ""
                   : " The kernel did not tell whether it has huge pages already.");
    ADVICE_SAY(finding->remedy,
               "Use huge pages: call madvise(MADV_HUGEPAGE) on it before it is filled, or run with "
               "GLIBC_TUNABLES=glibc.malloc.hugetlb=1.%s",
               advice_fills_its_pages(evidence, instruction)
                   ? ""
                   : " It uses little of each page, so packing the data would also do.");
}

const struct advice_rule ADVICE_HUGE_PAGES = {MRC_FINDING_TLB, ADVICE_OBJECT, ADVICE_PAGES,
                                              saved_by_huge_pages, describe_huge_pages};

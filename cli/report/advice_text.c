/* Findings and their evidence, as text. */
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "analysis/advice/usage.h"
#include "cli/report/advice.h"
#include "cli/report/text.h"

/* Below this, excerpts hold a few misses each, and those are mostly the first uses of lines. */
#define LEAST_MISS_RATIO 1e-4

enum { PLACE_BYTES = 400, INDENT = 3, LABEL_WIDTH = 8 };

static const char *const HEADLINES[MRC_FINDING_KINDS] = {
    [MRC_FINDING_LINE_USE] = "Split or reorder the struct",
    [MRC_FINDING_LOOP_ORDER] = "Swap the loops",
    [MRC_FINDING_BLOCKING] = "Tile the loops",
    [MRC_FINDING_FUSION] = "Fuse the loops",
    [MRC_FINDING_CONFLICT] = "Pad the rows",
    [MRC_FINDING_FALSE_SHARING] = "Separate the threads' data",
    [MRC_FINDING_TRUE_SHARING] = "Share less often",
    [MRC_FINDING_IRREGULAR] = "Put the accesses in order",
    [MRC_FINDING_TLB] = "Use huge pages",
};

static const char *place_text(char text[PLACE_BYTES], const struct mrc_profile *profile,
                              mrc_id frame)
{
    struct advice_location at = advice_locate(profile, frame);
    if (at.line && *at.file)
        snprintf(text, PLACE_BYTES, "%.256s (%.100s:%u)", at.function, basename(at.file), at.line);
    else
        snprintf(text, PLACE_BYTES, "%s", *at.function ? at.function : "unknown code");
    return text;
}

/* Wraps at spaces, with the later lines under the first. */
static void print_field(FILE *out, const char *label, const char *text)
{
    char *wrapped = NULL;
    size_t bytes;
    FILE *memory = open_memstream(&wrapped, &bytes);
    if (!memory)
        return;
    print_wrapped(memory, text_width(out) - INDENT - LABEL_WIDTH, "%s", text);
    fclose(memory);
    for (char *rest = wrapped, *line; (line = strsep(&rest, "\n")) && *line; label = "")
        fprintf(out, "%*s%-*s%s\n", INDENT, "", LABEL_WIDTH, label, line + strspn(line, " "));
    free(wrapped);
}

static void print_finding(FILE *out, const struct mrc_profile *profile,
                          const struct mrc_finding *finding, size_t number)
{
    char text[PLACE_BYTES];
    fprintf(out, "\n%zu. %s (%s)\n", number, HEADLINES[finding->kind],
            mrc_finding_kind_name(finding->kind));
    print_field(out, "Where", place_text(text, profile, finding->frame));
    if (finding->object) {
        const struct mrc_object *object = &profile->objects[finding->object - 1];
        snprintf(text, sizeof text, "%s%s", object->allocated_at ? "allocated in " : "",
                 object->name);
        print_field(out, "Data", text);
    }
    print_field(out, "Why", finding->evidence);
    print_field(out, "Remedy", finding->remedy);
    snprintf(text, sizeof text, "about %.0f%% of the run's misses in %s%s; this place has %s",
             100 * finding->saved_share,
             finding->kind == MRC_FINDING_TLB ? "a TLB that covers " : "",
             size_label((double)finding->cache_bytes).text, count_label(finding->misses).text);
    print_field(out, "Saves", text);
}

static void print_summary(FILE *out, const struct mrc_evidence *evidence)
{
    const double *counts = evidence->counts;
    const double fetches = counts[MRC_COUNT_FETCHES];
    char shares[200] = "hardly any access misses for lack of room";
    if (fetches > LEAST_MISS_RATIO * counts[MRC_COUNT_ACCESSES])
        snprintf(shares, sizeof shares,
                 "%.0f%% of each fetched line is used, %.0f%% of the misses are conflicts, and "
                 "%.0f%% are too irregular to prefetch",
                 100 * mrc_line_use(counts), 100 * mrc_conflict_misses(counts) / fetches,
                 100 * MIN(counts[MRC_COUNT_IRREGULAR] / fetches, 1));
    print_wrapped(out, text_width(out),
                  "In the first-level cache (%s, %u ways), from %zu stretches seen in full: %s.",
                  size_label(evidence->ways * MRC_PAGE_BYTES).text, evidence->ways,
                  evidence->excerpt_count, shares);
}

void print_findings(FILE *out, const struct advised *advised)
{
    print_summary(out, advised->evidence);
    for (size_t at = 0; at < advised->advice.count; at++)
        print_finding(out, advised->report->profile, &advised->advice.findings[at], at + 1);
    if (!advised->advice.count)
        print_wrapped(out, text_width(out),
                      "No findings: no remedy that mrcprof knows would surely save much here. "
                      "--by instruction shows what it saw.");
}

int print_first_finding(FILE *out, const struct report *report)
{
    static const char hint[] = "; see 'mrcprof advise'";
    struct advised advised;
    char line[2 * PLACE_BYTES];
    if (report->options.is_live || !report->profile->excerpt_count)
        return 0;
    int status = advised_build(&advised, report, 0);
    if (!status && advised.advice.count) {
        const struct mrc_finding *first = advised.advice.findings;
        const char *function = advice_locate(report->profile, first->frame).function;
        snprintf(line, sizeof line, "Advice: %s in %s", HEADLINES[first->kind],
                 *function ? function : "unknown code");
        print_clipped(out, line, text_width(out) - (int)sizeof hint);
        fprintf(out, "%s\n", hint);
    }
    advised_free(&advised);
    return status;
}

static void print_usage(FILE *out, const struct mrc_profile *profile, const struct mrc_usage *row,
                        bool by_object)
{
    const double *counts = row->counts, fetches = counts[MRC_COUNT_FETCHES];
    char pattern[32], place[PLACE_BYTES];
    if (row->stride && !by_object)
        snprintf(pattern, sizeof pattern, "stride %lld", (long long)row->stride);
    else
        snprintf(pattern, sizeof pattern, "%s", mrc_pattern_name(counts) ?: "");
    int used =
        fprintf(out, "%7s %4.0f%% %6.0f%% %8.0f%%  %-13s", count_label(fetches).text,
                100 * mrc_line_use(counts), 100 * MIN(counts[MRC_COUNT_WRITE_BACKS] / fetches, 1),
                100 * mrc_conflict_misses(counts) / fetches, pattern);
    if (!by_object)
        used +=
            fprintf(out, " %c%-2u", row->instruction->writes ? 'w' : 'r', row->instruction->width);
    fputc(' ', out);
    print_clipped(out,
                  by_object ? advice_object_name(profile, row->instruction->object) ?: "(unknown)"
                            : place_text(place, profile, row->instruction->frame),
                  MAX(text_width(out) - used - 1, 8));
    fputc('\n', out);
}

int print_usage_table(FILE *out, const struct advised *advised, bool by_object, size_t rows)
{
    size_t count;
    struct mrc_usage *usages = mrc_usage_list(advised->evidence, by_object, &count);
    if (!usages)
        return -1;
    print_summary(out, advised->evidence);
    fprintf(out, "\n%7s %5s %7s %9s  %-13s %s\n", "misses", "used", "written", "conflicts",
            "pattern", by_object ? "object" : "use instruction");
    for (size_t at = 0; at < count && at < rows && usages[at].counts[MRC_COUNT_FETCHES] > 0; at++)
        print_usage(out, advised->report->profile, &usages[at], by_object);
    free(usages);
    return 0;
}

#include "cli/report/hierarchy.h"

#include <math.h>

#include "analysis/models/associativity.h"
#include "analysis/models/measured.h"
#include "analysis/models/object_sizes.h"
#include "cli/report/json.h"
#include "cli/report/text.h"

/* Linux does not describe the TLB. Recent x86 cores are near these. */
static const struct level_shape TYPICAL_TLB[] = {{64, 4}, {2048, 8}};

struct hierarchy {
    bool is_tlb;
    const char *origin; /* "given", "machine", "recorded" or "typical" */
    size_t count;
    struct mrc_level levels[MAX_HIERARCHY_LEVELS];
    struct label names[MAX_HIERARCHY_LEVELS];
};

static bool counts_pages(const struct report *report)
{
    return report->profile->line_bytes >= MRC_PAGE_BYTES;
}

/* Of what a level holds. */
static double unit_bytes(const struct report *report, const struct hierarchy *hierarchy)
{
    return hierarchy->is_tlb && !counts_pages(report) ? MRC_PAGE_BYTES
                                                      : report->profile->line_bytes;
}

static void add_level(struct hierarchy *hierarchy, const struct report *report, const char *name,
                      double lines, unsigned ways)
{
    struct label *label = &hierarchy->names[hierarchy->count];
    if (name)
        snprintf(label->text, sizeof label->text, "%s", name);
    else
        snprintf(label->text, sizeof label->text, "%s%zu", hierarchy->is_tlb ? "TLB" : "L",
                 hierarchy->count + 1);
    hierarchy->levels[hierarchy->count++] =
        (struct mrc_level){.lines = lines,
                           .ways = ways <= lines && ways <= MRC_MAX_WAYS ? ways : 0,
                           .placement = report->options.hierarchy.placement};
}

static int evaluate(struct hierarchy *hierarchy, const struct report *report)
{
    const struct hierarchy_options *options = &report->options.hierarchy;
    const struct level_shape *shapes = options->levels;
    size_t count = options->level_count;
    *hierarchy = (struct hierarchy){.is_tlb = options->is_tlb, .origin = "given"};
    if (!count && counts_pages(report)) {
        *hierarchy = (struct hierarchy){.is_tlb = true, .origin = "typical"};
        shapes = TYPICAL_TLB;
        count = sizeof TYPICAL_TLB / sizeof *TYPICAL_TLB;
    }
    for (const struct level_shape *shape = shapes; shape < shapes + count; shape++)
        add_level(hierarchy, report, NULL,
                  hierarchy->is_tlb ? (double)shape->size : report_lines(report, shape->size),
                  shape->ways);
    for (size_t at = 0; !count && at < report->caches.count; at++) {
        const struct machine_cache *cache = &report->caches.levels[at];
        add_level(hierarchy, report, cache->name, report_lines(report, cache->bytes), cache->ways);
    }
    if (!count)
        hierarchy->origin = report->caches.recorded ? "recorded" : "machine";
    struct mrc_chosen_run run = {report->profile, report->selection, report->summary,
                                 report->model};
    if (!hierarchy->is_tlb || counts_pages(report))
        return mrc_evaluate_levels(hierarchy->levels, hierarchy->count, &run);
    mrc_evaluate_tlbs(hierarchy->levels, hierarchy->count, &run);
    return 0;
}

bool hierarchy_is_shown(const struct report *report)
{
    const struct report_options *options = &report->options;
    bool traced = *report_fact(report, "command");
    return options->hierarchy.wanted ||
           (counts_pages(report) && (traced || options->hierarchy.line_bytes) &&
            !options->size_count && !options->all_sizes);
}

static double misses_of(const struct report *report, const struct mrc_level *level)
{
    return level->global.ratio * report->summary->accesses;
}

static void print_level(FILE *out, const struct report *report, const struct hierarchy *hierarchy,
                        size_t at)
{
    const struct mrc_level *level = &hierarchy->levels[at];
    struct label ways = {"all"}, last = report_size_label(report, level->moved_lines);
    if (!report->options.hierarchy.level_count)
        ways = (struct label){"?"}; /* the machine did not say */
    if (level->ways)
        snprintf(ways.text, sizeof ways.text, "%u", level->ways);
    if (hierarchy->is_tlb)
        snprintf(last.text, sizeof last.text, "%.0f", level->lines);
    fprintf(out, "%-5s %9s %4s %8s %8s %8s %8s %7s %9s%s\n", hierarchy->names[at].text,
            report_size_label(report, level->lines * (unit_bytes(report, hierarchy) /
                                                      report->profile->line_bytes))
                .text,
            ways.text, percent_label(level->global.ratio).text,
            percent_label(level->global.low).text, percent_label(level->global.high).text,
            percent_label(level->local).text, count_label(misses_of(report, level)).text, last.text,
            point_is_bound(&level->global) ? " bound" : "");
}

static void print_target(FILE *out, const struct report *report, int width)
{
    double target = report->options.hierarchy.target;
    double lines = mrc_smallest_cache(report->curve, target);
    struct mrc_point point = mrc_curve_point_at(report->curve, fmin(lines, 0x1p62));
    const char *caveat = point_is_bound(&point) ? " That is past what was measured." : "";
    struct label pages = {""};
    if (counts_pages(report))
        snprintf(pages.text, sizeof pages.text, ", %.0f pages", lines);
    if (isinf(lines))
        print_wrapped(out, width, "No cache misses %s or less: the curve ends at %s.%s",
                      percent_label(target).text, percent_label(point.ratio).text, caveat);
    else
        print_wrapped(
            out, width, "Smallest fully associative cache that misses %s or less: %s%s.%s",
            percent_label(target).text, report_size_label(report, lines).text, pages.text, caveat);
}

static void print_object_notes(FILE *out, const struct report *report,
                               const struct hierarchy *hierarchy, int width)
{
    bool estimated = false, lost_ways = false;
    for (size_t at = 0; at < hierarchy->count; at++) {
        estimated |= !hierarchy->levels[at].moved_is_measured;
        lost_ways |= report->options.hierarchy.levels[at].ways && !hierarchy->levels[at].ways;
    }
    if (estimated)
        print_wrapped(out, width,
                      "The bytes moved in are estimated from mean object sizes; 'mrcprof import "
                      "--bytes --sizes' measures them at the sizes given.");
    if (lost_ways && mrc_object_lines(report->profile) > 1)
        print_wrapped(out, width,
                      "Objects with sizes belong to no sets, so the ways are left out.");
}

static void print_measured_notes(FILE *out, const struct report *report,
                                 const struct hierarchy *hierarchy, int width)
{
    if (hierarchy->is_tlb && !counts_pages(report)) {
        print_wrapped(
            out, width,
            "These come from short stretches, for 4 KiB pages and without ways. 'mrcprof record "
            "--line 4096' measures pages throughout.");
        return;
    }
    for (size_t at = 0; at < hierarchy->count; at++)
        if (hierarchy->levels[at].placement == MRC_PLACEMENT_MEASURED)
            print_wrapped(out, width, "%s has its real sets; fully associative, it would miss %s.",
                          hierarchy->names[at].text,
                          percent_label(hierarchy->levels[at].fully_associative).text);
}

int print_hierarchy(FILE *out, const struct report *report)
{
    struct hierarchy hierarchy;
    int width = text_width(out);
    if (evaluate(&hierarchy, report))
        return -1;
    if (hierarchy.count)
        fprintf(out, "%-5s %9s %4s %8s %8s %8s %8s %7s %9s\n", "Level",
                hierarchy.is_tlb ? "reach" : "size", "ways", "global", "low", "high", "local",
                "misses", hierarchy.is_tlb ? "entries" : "moved in");
    else
        fputs("No cache levels are known for this profile; name them with --caches.\n", out);
    for (size_t at = 0; at < hierarchy.count; at++)
        print_level(out, report, &hierarchy, at);
    print_object_notes(out, report, &hierarchy, width);
    print_measured_notes(out, report, &hierarchy, width);
    if (hierarchy.is_tlb && counts_pages(report))
        print_wrapped(out, width, "Pages in use: %s%.0f (%s).%s",
                      report->summary->samples > 0 ? "at least " : "", report->summary->data_lines,
                      report_size_label(report, report->summary->data_lines).text,
                      report->options.hierarchy.is_tlb ? ""
                                                       : " The TLB is a typical one; see --tlb.");
    if (report->options.hierarchy.has_target)
        print_target(out, report, width);
    return 0;
}

static json_t *json_level(const struct report *report, const struct hierarchy *hierarchy, size_t at)
{
    const struct mrc_level *level = &hierarchy->levels[at];
    double line = unit_bytes(report, hierarchy), misses = misses_of(report, level);
    return json_pack(
        "{ss so so so ss so so so so so so so so sb}", "name", hierarchy->names[at].text,
        "cache_bytes", json_count(level->lines * line), "cache_lines", json_count(level->lines),
        "ways", level->ways ? json_integer(level->ways) : json_null(), "placement",
        level->placement == MRC_PLACEMENT_MEASURED ? "measured" : PLACEMENT_NAMES[level->placement],
        "global_miss_ratio", json_number(level->global.ratio), "low",
        json_number(level->global.low), "high", json_number(level->global.high), "unreached",
        json_number(level->global.unreached), "local_miss_ratio", json_number(level->local),
        "fully_associative_miss_ratio", json_number(level->fully_associative), "misses",
        json_count(misses), "bytes_moved",
        hierarchy->is_tlb ? json_null() : json_count(level->moved_lines * line),
        "bytes_moved_is_rough", !level->moved_is_measured);
}

static json_t *json_target(const struct report *report)
{
    const struct hierarchy_options *options = &report->options.hierarchy;
    if (!options->has_target)
        return json_null();
    double lines = mrc_smallest_cache(report->curve, options->target);
    return json_pack("{sf so so so}", "miss_ratio", options->target, "cache_bytes",
                     json_count(lines * report->profile->line_bytes), "cache_lines",
                     json_count(lines), "unreached",
                     json_number(mrc_curve_point_at(report->curve, fmin(lines, 0x1p62)).unreached));
}

json_t *json_hierarchy(const struct report *report)
{
    struct hierarchy hierarchy;
    if (report->empty)
        return json_null();
    if (evaluate(&hierarchy, report))
        return NULL;
    json_t *levels = json_array();
    for (size_t at = 0; at < hierarchy.count; at++)
        json_array_append_new(levels, json_level(report, &hierarchy, at));
    return json_pack("{ss ss so so so}", "kind", hierarchy.is_tlb ? "tlb" : "cache", "origin",
                     hierarchy.origin, "levels", levels, "pages",
                     hierarchy.is_tlb && counts_pages(report)
                         ? json_count(report->summary->data_lines)
                         : json_null(),
                     "target", json_target(report));
}

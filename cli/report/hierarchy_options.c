#include <stdlib.h>
#include <string.h>

#include "analysis/models/associativity.h"
#include "analysis/models/measured.h"
#include "cli/message.h"
#include "cli/report/report.h"

const char *const PLACEMENT_NAMES[] = {"auto", "random", "contiguous", NULL};

static bool parse_shape(const char *text, size_t length, struct level_shape *shape)
{
    char size[64];
    if (length >= sizeof size)
        return false;
    snprintf(size, sizeof size, "%.*s", (int)length, text);
    char *ways = strchr(size, ':'), *end;
    shape->ways = 0;
    if (ways) {
        *ways++ = '\0';
        long count = strtol(ways, &end, 10);
        if (end[strspn(end, " ")] || count < 1 || count > MRC_MAX_WAYS)
            return false;
        shape->ways = (unsigned)count;
    }
    return parse_size(size, &shape->size);
}

static bool read_levels(const char *name, const char *text, struct hierarchy_options *options)
{
    for (const char *rest = text;; rest++) {
        if (options->level_count == MAX_HIERARCHY_LEVELS)
            return !usage_error("--%s takes at most %d levels", name, MAX_HIERARCHY_LEVELS);
        struct level_shape *shape = &options->levels[options->level_count++];
        size_t length = strcspn(rest, ",");
        if (!parse_shape(rest, length, shape))
            return !usage_error("--%s needs levels such as %s, with 1 to %d ways or none for fully "
                                "associative, not '%s'",
                                name, options->is_tlb ? "64:4,2048:8" : "32K:8,1M:16", MRC_MAX_WAYS,
                                text);
        if (shape > options->levels && shape->size < shape[-1].size)
            return !usage_error("--%s lists levels from the smallest to the largest, unlike '%s'",
                                name, text);
        rest += length;
        if (!*rest)
            return true;
    }
}

static bool read_target(const char *text, struct hierarchy_options *options)
{
    char *end;
    options->has_target = true;
    options->target = strtod(text, &end);
    bool is_number = end != text;
    end += strspn(end, " ");
    if (*end == '%') {
        options->target /= 100;
        end++;
    }
    if (is_number && !*end && options->target >= 0 && options->target < 1)
        return true;
    return !usage_error("--target-miss needs a ratio below 1, such as 0.01 or 1%%, not '%s'", text);
}

bool hierarchy_read_options(const struct arguments *arguments, struct hierarchy_options *options)
{
    const char *caches = option_text(arguments, "caches"), *tlb = option_text(arguments, "tlb");
    const char *target = option_text(arguments, "target-miss");
    int placement = MRC_PLACEMENT_AUTO;
    *options = (struct hierarchy_options){.wanted = caches || tlb || target ||
                                                    option_text(arguments, "hierarchy") ||
                                                    option_text(arguments, "placement"),
                                          .is_tlb = tlb != NULL};
    if (caches && tlb)
        return !usage_error("--caches and --tlb each fill the table of levels; give one");
    if (!option_choice(arguments, "placement", PLACEMENT_NAMES, &placement))
        return false;
    options->placement = placement;
    return (!caches || read_levels("caches", caches, options)) &&
           (!tlb || read_levels("tlb", tlb, options)) &&
           (!target || read_target(target, options)) &&
           option_size(arguments, "line", &options->line_bytes);
}

static int check_tlb_of_lines(const struct report *report, struct mrc_error *error)
{
    const struct hierarchy_options *options = &report->options.hierarchy;
    const char *problem =
        report->empty || !mrc_has_excerpts(&(struct mrc_chosen_run){
                             report->profile, report->selection, report->summary, report->model})
            ? "--tlb needs a profile of pages, or the private view of a longer recording by this "
              "release"
        : options->levels->size < MRC_FEWEST_TLB_ENTRIES
            ? "a TLB of fewer than 32 entries needs a profile of pages"
        : options->has_target ? "--target-miss with --tlb needs a profile of pages"
                              : NULL;
    return problem ? mrc_fail(error,
                              "%s, but its line size is %u; record or import again with "
                              "--line 4096",
                              problem, report->profile->line_bytes)
                   : 0;
}

int hierarchy_check(const struct report *report, struct mrc_error *error)
{
    const struct hierarchy_options *options = &report->options.hierarchy;
    unsigned line = report->profile->line_bytes;
    if (options->line_bytes && options->line_bytes != line)
        return mrc_fail(error,
                        "its line size is %u, which is fixed when a profile is made; record "
                        "or import again with --line %llu",
                        line, (unsigned long long)options->line_bytes);
    if (options->is_tlb && line < MRC_PAGE_BYTES && check_tlb_of_lines(report, error))
        return -1;
    for (size_t at = 0; at < options->level_count; at++) {
        const struct level_shape *shape = &options->levels[at];
        uint64_t lines = options->is_tlb ? shape->size : shape->size / line;
        if (!lines || lines < shape->ways)
            return mrc_fail(error,
                            "level %zu is too small to divide: it holds %llu lines of %u bytes, "
                            "and needs at least one for each way",
                            at + 1, (unsigned long long)lines, line);
    }
    return 0;
}

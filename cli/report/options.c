/* Reads the options that choose what a report shows. */
#include <ctype.h>
#include <string.h>

#include "cli/message.h"
#include "cli/report/report.h"

const char *const MODEL_NAMES[] = {"footprint", "distance", NULL};
const char *const VIEW_NAMES[] = {"private", "shared", NULL};
const char *const GROUPING_NAMES[] = {"function", "line",  "object", "pair", "thread",
                                      "process",  "field", "phase",  NULL};

static bool read_blame_at(const struct arguments *arguments, struct report_options *options)
{
    const char *text = option_text(arguments, "blame-at");
    if (!text || parse_size(text, &options->blame_bytes))
        return true;
    options->blame_level = text;
    if (!strcasecmp(text, "LLC") ||
        (toupper((unsigned char)*text) == 'L' && isdigit((unsigned char)text[1])))
        return true;
    usage_error(
        "--blame-at needs a size such as 32K or 1.5M, or a cache such as L1, L2 or LLC, not '%s'",
        text);
    return false;
}

bool report_read_options(const struct arguments *arguments, struct report_options *options)
{
    const char *sizes = option_text(arguments, "sizes");
    int model = MRC_MODEL_FOOTPRINT, view = MRC_VIEW_PRIVATE, by = -1;
    *options = (struct report_options){.all_sizes = sizes && !strcmp(sizes, "all"),
                                       .own_lines = option_text(arguments, "own-lines"),
                                       .finds_names = true,
                                       .model_given = option_text(arguments, "model")};
    bool good = option_choice(arguments, "model", MODEL_NAMES, &model) &&
                option_choice(arguments, "view", VIEW_NAMES, &view) &&
                option_choice(arguments, "by", GROUPING_NAMES, &by) &&
                option_integer(arguments, "phase", 1, INT32_MAX, &options->phase) &&
                option_integer(arguments, "rows", 1, INT32_MAX, &options->rows) &&
                read_blame_at(arguments, options) &&
                (options->all_sizes || option_sizes(arguments, "sizes", options->sizes,
                                                    MAX_REPORT_SIZES, &options->size_count));
    options->model = (enum mrc_model)model;
    options->selection.view = (enum mrc_view)view;
    options->by = (enum grouping)(BY_FUNCTION + by);
    return good;
}

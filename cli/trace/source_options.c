#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "cli/message.h"
#include "cli/trace/source.h"
#include "cli/values.h"

bool option_shift(const struct arguments *arguments, const char *name, unsigned *shift)
{
    uint64_t bytes = (uint64_t)1 << *shift;
    if (!option_size(arguments, name, &bytes))
        return false;
    if (bytes & (bytes - 1) || bytes > 1 << 30) {
        usage_error("--%s needs a power of two up to 1G, not '%s'", name,
                    option_text(arguments, name));
        return false;
    }
    *shift = (unsigned)__builtin_ctzll(bytes);
    return true;
}

bool option_unit(const struct arguments *arguments, const char *name, uint32_t *bytes)
{
    unsigned shift = 0;
    if (!option_shift(arguments, name, &shift))
        return false;
    *bytes = option_text(arguments, name) ? 1u << shift : 0;
    return true;
}

bool option_count(const struct arguments *arguments, const char *name, uint64_t most,
                  uint64_t *count)
{
    static const char suffixes[] = "KMG";
    const char *text = option_text(arguments, name);
    if (!text)
        return true;
    char *end;
    double number = strtod(text, &end);
    const char *suffix = *end ? strchr(suffixes, toupper((unsigned char)*end)) : NULL;
    number *= suffix ? pow(1000, (double)(suffix - suffixes + 1)) : 1;
    bool zero_allowed = !strcmp(name, "skip") || !strcmp(name, "warm-up");
    if (end != text && !end[!!suffix] && number >= !zero_allowed && number <= (double)most &&
        fabs(number - round(number)) < 1e-6) {
        *count = (uint64_t)round(number);
        return true;
    }
    usage_error("--%s needs a count up to %s, such as 5000 or 20M, not '%s'", name,
                count_label((double)most).text, text);
    return false;
}

static bool read_flags(const struct arguments *arguments, const char *unit_option, uint64_t *flags)
{
    const char *addresses = option_text(arguments, "addresses")                  ? "addresses"
                            : unit_option && option_text(arguments, unit_option) ? unit_option
                                                                                 : NULL;
    bool keys = option_text(arguments, "keys");
    if (keys && addresses) {
        usage_error("--keys makes each value one object, so --%s does not go with it", addresses);
        return false;
    }
    *flags = (keys ? MRC_TRACE_KEYS : 0) | (addresses ? MRC_TRACE_ADDRESSES : 0) |
             (option_text(arguments, "skip-bad-lines") ? MRC_TRACE_SKIP_BAD_LINES : 0);
    return true;
}

static bool read_separator(const struct arguments *arguments, const char **separator)
{
    const char *text = option_text(arguments, "separator");
    if (!text)
        return true;
    *separator = !strcmp(text, "tab") || !strcmp(text, "\\t") ? "\t"
                 : !strcmp(text, "space")                     ? " "
                                                              : text;
    if (strlen(*separator) == 1 && !strchr("\"\r\n", **separator))
        return true;
    usage_error("--separator needs one character other than a quote, or tab or space, not '%s'",
                text);
    return false;
}

bool source_read_options(struct source *source, const struct arguments *arguments,
                         const char *unit_option)
{
    const uint64_t most = (uint64_t)1 << 53;
    const char *types[MRC_TYPES + 2] = {[MRC_TYPES] = "perf"};
    for (int i = 0; i < MRC_TYPES; i++)
        types[i] = mrc_type_names[i];
    int type = 0, notation = 0, kind = 0;
    struct mrc_trace_options *options = &source->options;
    *source = (struct source){.options = {
                                  .size = sizeof *options,
                                  .operation = option_text(arguments, "operation"),
                                  .column = option_text(arguments, "column"),
                                  .blocks_column = option_text(arguments, "blocks-column"),
                                  .repeat_column = option_text(arguments, "repeat-column"),
                                  .operation_column = option_text(arguments, "operation-column"),
                              }};
    if (!option_choice(arguments, "type", types, &type) ||
        !option_choice(arguments, "values", mrc_notation_names, &notation) ||
        !option_choice(arguments, "accesses", mrc_accesses_names, &kind) ||
        !option_count(arguments, "skip", most, &options->skip) ||
        !option_count(arguments, "limit", most, &options->limit) ||
        !option_unit(arguments, "sector", &options->sector_bytes) ||
        !read_separator(arguments, &options->separator) ||
        !read_flags(arguments, unit_option, &options->flags))
        return false;
    options->type = types[type];
    options->values = mrc_notation_names[notation];
    options->accesses = kind ? mrc_accesses_names[kind] : NULL;
    return true;
}

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "cli/message.h"
#include "cli/trace/source.h"
#include "cli/values.h"

const char *const TRACE_TYPE_NAMES[] = {"auto", "raw",           "text", "csv", "lackey",
                                        "din",  "oracleGeneral", "perf", NULL};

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
    bool zero_allowed = !strcmp(name, "skip");
    if (end != text && !end[!!suffix] && number >= !zero_allowed && number <= (double)most &&
        fabs(number - round(number)) < 1e-6) {
        *count = (uint64_t)round(number);
        return true;
    }
    usage_error("--%s needs a count up to %s, such as 5000 or 20M, not '%s'", name,
                count_label((double)most).text, text);
    return false;
}

static bool read_meaning(const struct arguments *arguments, const char *unit_option,
                         enum mrc_meaning *meaning)
{
    const char *addresses = option_text(arguments, "addresses")                  ? "addresses"
                            : unit_option && option_text(arguments, unit_option) ? unit_option
                                                                                 : NULL;
    bool keys = option_text(arguments, "keys");
    if (keys && addresses) {
        usage_error("--keys makes each value one object, so --%s does not go with it", addresses);
        return false;
    }
    *meaning = keys ? MRC_MEANING_KEYS : addresses ? MRC_MEANING_ADDRESSES : MRC_MEANING_AUTO;
    return true;
}

bool source_read_options(struct source *source, const struct arguments *arguments,
                         const char *unit_option)
{
    static const char *const notations[] = {"auto", "decimal", "hex", "string", NULL};
    static const char *const kinds[] = {"data", "instructions", "all", NULL};
    const uint64_t most = (uint64_t)1 << 53;
    int type = 0, notation = 0, kind = 0;
    *source = (struct source){.fd = -1, .limit = UINT64_MAX};
    if (!option_choice(arguments, "type", TRACE_TYPE_NAMES, &type) ||
        !option_choice(arguments, "values", notations, &notation) ||
        !option_choice(arguments, "accesses", kinds, &kind) ||
        !option_count(arguments, "skip", most, &source->skip) ||
        !option_count(arguments, "limit", most, &source->limit) ||
        !read_meaning(arguments, unit_option, &source->options.meaning))
        return false;
    source->wants_perf_data = type > MRC_TRACE_ORACLE_GENERAL;
    source->options.type = source->wants_perf_data ? MRC_TRACE_AUTO : (enum mrc_trace_type)type;
    source->options.notation = (enum mrc_notation)notation;
    source->options.accesses = (enum mrc_accesses)kind;
    source->options.column = option_text(arguments, "column");
    source->options.skip_bad_lines = option_text(arguments, "skip-bad-lines");
    return true;
}

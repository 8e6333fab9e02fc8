#include "cli/trace/import_request.h"

#include <inttypes.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "analysis/import/pass.h"
#include "analysis/trace/read/fields.h"
#include "cli/message.h"
#include "cli/values.h"

#define MOST_ACCESSES ((uint64_t)1 << 53)

/* A number above 0 and below 1, or a percentage. */
static bool option_share(const struct arguments *arguments, const char *name, bool may_be_whole,
                         double *share)
{
    const char *text = option_text(arguments, name);
    if (!text)
        return true;
    char *end;
    *share = strtod(text, &end);
    *share /= *end == '%' ? 100 : 1;
    if (!end[*end == '%'] && *share >= 1e-9 && (*share < 1 || (may_be_whole && *share == 1)))
        return true;
    usage_error("--%s needs a share between 0 and 1, such as 0.01 or 1%%, not '%s'", name, text);
    return false;
}

static const char *first_given(const struct arguments *arguments, const char *const *names)
{
    while (*names && !option_text(arguments, *names))
        names++;
    return *names;
}

static bool check_combinations(const struct arguments *arguments, struct import_request *request)
{
    static const char *const approximating[] = {"relative-error", "absolute-error", NULL};
    static const char *const sampling[] = {"sample-rate", "sample-keys", NULL};
    static const char *const for_addresses[] = {"line", "addresses", "sector", NULL};
    static const char *const printing[] = {"print", NULL};
    static const char *const for_curves[] = {"output", "warm-up", "every",
                                             "policy", "bypass",  NULL};
    /* With the options for addresses, a size is what a request covers. */
    const char *const weighting[] = {
        "bytes", first_given(arguments, for_addresses) ? NULL : "size-column", NULL};
    const char *const *const clashes[][2] = {
        {approximating, sampling}, {approximating, weighting}, {weighting, for_addresses},
        {printing, approximating}, {printing, sampling},       {printing, weighting},
        {printing, for_curves},
    };
    for (size_t i = 0; i < sizeof clashes / sizeof *clashes; i++) {
        const char *one = first_given(arguments, clashes[i][0]);
        const char *other = first_given(arguments, clashes[i][1]);
        if (one && other)
            return !usage_error("--%s does not go with --%s; leave one out", one, other);
    }
    bool weighted = first_given(arguments, weighting);
    request->source.options.flags |= weighted ? MRC_TRACE_BYTES : 0;
    if (option_text(arguments, "exact-up-to") && !first_given(arguments, approximating))
        return !usage_error("--exact-up-to goes with --relative-error or --absolute-error");
    if (option_text(arguments, "bypass") && !weighted)
        return !usage_error("--bypass is about objects larger than the cache; give --bytes too");
    if (request->study.simulates[MRC_POLICY_BELADY] && weighted)
        return !usage_error("Belady's rule is optimal only for objects of one size, so with "
                            "--bytes it would be no bound; leave one out");
    return true;
}

static bool read_size(struct mrc_span item, uint64_t *size, double *share)
{
    char text[64], *end;
    if (mrc_span_length(item) >= sizeof text)
        return false;
    snprintf(text, sizeof text, "%.*s", (int)mrc_span_length(item), item.start);
    if (!strchr(text, '%'))
        return parse_size(text, size);
    *share = strtod(text, &end) / 100;
    return !strcmp(end + strspn(end, " "), "%") && *share > 0 && *share <= 100;
}

static bool read_sizes(const struct arguments *arguments, struct import_request *request)
{
    const char *text = option_text(arguments, "sizes");
    size_t *count = &request->options.cache_size_count;
    struct mrc_span list = mrc_span_of(text ? text : ""), item;
    bool valid = !text || *text;
    for (; valid && mrc_take_item(&list, &item); ++*count) {
        if (*count == MAX_REPORT_SIZES)
            return !usage_error("--sizes takes at most %d sizes", MAX_REPORT_SIZES);
        valid = read_size(item, &request->sizes[*count], &request->shares[*count]);
        request->has_shares |= request->shares[*count] > 0;
    }
    request->options.cache_sizes = request->sizes;
    return valid || !usage_error("--sizes needs sizes such as 32K,1.5M, or shares of the working "
                                 "set such as 0.1%%,10%%, not '%s'",
                                 text);
}

static bool read_policies(const struct arguments *arguments, struct import_request *request)
{
    const char *text = option_text(arguments, "policy");
    bool *simulates = request->study.simulates;
    bool weighted = option_text(arguments, "bytes") ||
                    (option_text(arguments, "size-column") && !option_text(arguments, "line"));
    struct mrc_span list = mrc_span_of(text ? text : ""), item;
    while (mrc_take_item(&list, &item)) {
        bool all = mrc_span_is(item, "all"), known = false;
        item = mrc_span_is(item, "s3-fifo")         ? mrc_span_of("s3fifo")
               : mrc_span_is_among(item, "opt min") ? mrc_span_of("belady")
                                                    : item;
        for (int policy = 0; policy < MRC_POLICIES; policy++)
            if (mrc_span_is(item, mrc_policy_names[policy]) ||
                (all && !(weighted && policy == MRC_POLICY_BELADY)))
                known = simulates[policy] = true;
        if (!known)
            return !usage_error("--policy needs some of belady, fifo, clock, arc and s3fifo, or "
                                "all; not '%.*s'",
                                MRC_SPAN_SHOWN(item));
    }
    /* Policies compare fairly only with an LRU that has the same sample and rules. */
    request->bypass = option_text(arguments, "bypass");
    simulates[MRC_POLICY_LRU] = request->bypass || import_simulates(request);
    return true;
}

static bool read_method(const struct arguments *arguments, struct import_request *request)
{
    struct mrc_import_options *options = &request->options;
    long seed = 0;
    if (!option_share(arguments, "relative-error", false, &options->relative_error) ||
        !option_count(arguments, "absolute-error", MRC_MOST_KEYS, &options->absolute_error) ||
        !option_count(arguments, "exact-up-to", MRC_MOST_KEYS, &options->exact_up_to) ||
        !option_share(arguments, "sample-rate", true, &options->sample_rate) ||
        !option_count(arguments, "sample-keys", MRC_MOST_KEYS, &options->sample_keys) ||
        !option_integer(arguments, "seed", 0, LONG_MAX, &seed) ||
        !option_count(arguments, "warm-up", MOST_ACCESSES, &options->warm_up) ||
        !option_count(arguments, "every", MOST_ACCESSES, &request->study.window))
        return false;
    options->seed = (uint64_t)seed;
    return !options->sample_keys || options->sample_keys >= MRC_FEWEST_SAMPLE_KEYS ||
           !usage_error("--sample-keys needs at least %d; 8000 is usually enough",
                        MRC_FEWEST_SAMPLE_KEYS);
}

bool import_read_request(const struct arguments *arguments, struct import_request *request)
{
    static const char *const for_traces[] = {
        "print",   "relative-error", "absolute-error", "sample-rate", "sample-keys",
        "bytes",   "size-column",    "sizes",          "skip",        "limit",
        "warm-up", "every",          "policy",         "operation",   NULL};
    int format = ROWS_TEXT;
    *request = (struct import_request){.measure = -1, .options.size = sizeof request->options};
    if (!source_read_options(&request->source, arguments, "line") ||
        !option_unit(arguments, "line", &request->source.options.line_bytes) ||
        !option_choice(arguments, "format", ROWS_FORMAT_NAMES, &format) ||
        !option_choice(arguments, "print", MEASURE_NAMES, &request->measure) ||
        !read_sizes(arguments, request) || !read_policies(arguments, request) ||
        !read_method(arguments, request) || !check_combinations(arguments, request))
        return false;
    request->format = (enum rows_format)format;
    request->trace_option = first_given(arguments, for_traces);
    request->source.options.size_column = option_text(arguments, "size-column");
    request->output = option_text(arguments, "output");
    request->output = request->output ? request->output : DEFAULT_PROFILE;
    request->path = arguments->operand_count ? arguments->operands[0] : "-";
    const char *problem =
        arguments->operand_count > 1
            ? "import reads one trace; to join several, pipe them in: cat A B | mrcprof import -"
        : !arguments->operand_count && isatty(STDIN_FILENO)
            ? "import needs a trace: a file, or - for standard input"
        : !strcmp(request->output, "-") ? "a profile cannot go to standard output; give -o a file"
                                        : NULL;
    return !problem || !usage_error("%s", problem);
}

bool import_simulates(const struct import_request *request)
{
    return mrc_study_simulations(&request->study) > 0;
}

bool import_reads_again(const struct import_request *request)
{
    return request->has_shares || request->study.window || import_simulates(request);
}

int import_settle_sizes(struct import_request *request)
{
    struct mrc_trace *trace = request->source.trace;
    struct mrc_error error;
    unsigned shift = trace->facts->line_shift;
    double working_set = 0;
    for (size_t i = 0; i < request->options.cache_size_count; i++)
        if (!request->shares[i] && !(request->sizes[i] >> shift))
            return usage_error("a cache of %" PRIu64 " bytes cannot hold one %u-byte line; the "
                               "sizes of addresses are in bytes, and --keys counts objects",
                               request->sizes[i], 1u << shift);
    if (request->has_shares && mrc_find_working_set(trace, request->options, &working_set, &error))
        return fail("%s", error.message);
    for (size_t i = 0; i < request->options.cache_size_count; i++) {
        /* 29% of 100 comes out just below 29. */
        double lines = fmax(1, floor(request->shares[i] * working_set * (1 + 1e-14)));
        if (request->shares[i])
            request->sizes[i] = (uint64_t)fmin(lines, ldexp(1, 61 - (int)shift)) << shift;
        request->lines[i] = request->sizes[i] >> shift;
    }
    return 0;
}

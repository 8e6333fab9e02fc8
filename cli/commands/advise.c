/* mrcprof advise: says why a run misses, and what to change. */
#include <string.h>

#include "cli/message.h"
#include "cli/report/advice.h"
#include "cli/report/output.h"
#include "cli/report/text.h"

enum { TABLE_ROWS = 20 };

enum table { NO_TABLE = -1, TABLE_OF_INSTRUCTIONS, TABLE_OF_OBJECTS };

struct request {
    uint64_t cache_bytes;
    int is_json, table;
    long rows;
    const char *output;
};

static int write_text(FILE *out, const struct advised *advised, const struct request *request)
{
    const struct report *report = advised->report;
    int width = text_width(out);
    if (report->options.phase)
        width -= fprintf(out, "Phase %ld of %zu: ", report->options.phase, report->phase_count);
    print_clipped(out,
                  *report_fact(report, "command") ? report_fact(report, "command") : report->path,
                  width > 8 ? width : 8);
    fputc('\n', out);
    print_notices(out, report, true, "");
    if (advised->advice.lack)
        print_wrapped(out, text_width(out), "No advice. %s", advised->advice.lack);
    else if (request->table == NO_TABLE)
        print_findings(out, advised);
    else
        return print_usage_table(out, advised, request->table == TABLE_OF_OBJECTS,
                                 (size_t)request->rows);
    return 0;
}

static int write_advice(const struct report *report, const struct request *request)
{
    struct advised advised;
    struct output output;
    struct mrc_error error;
    if (output_open(&output, request->output, &error))
        return fail("%s", error.message);
    bool written =
        !advised_build(&advised, report, request->cache_bytes) &&
        !(request->is_json ? json_print(output.stream, json_advice(&advised, (size_t)request->rows))
                           : write_text(output.stream, &advised, request));
    advised_free(&advised);
    if (output_close(&output, written, &error))
        return fail("%s", error.message);
    return written ? 0 : fail("out of memory");
}

static bool read_request(const struct arguments *arguments, struct request *request,
                         struct report_options *options)
{
    static const char *const formats[] = {"text", "json", NULL};
    static const char *const tables[] = {"instruction", "object", NULL};
    *request = (struct request){
        .table = NO_TABLE, .rows = TABLE_ROWS, .output = option_text(arguments, "output")};
    const char *extension = request->output ? strrchr(request->output, '.') : NULL;
    request->is_json = extension && !strcasecmp(extension, ".json");
    if (!option_size(arguments, "cache", &request->cache_bytes) ||
        !option_choice(arguments, "format", formats, &request->is_json) ||
        !option_choice(arguments, "by", tables, &request->table) ||
        !option_integer(arguments, "rows", 1, INT32_MAX, &request->rows) ||
        !option_integer(arguments, "phase", 1, INT32_MAX, &options->phase))
        return false;
    if (request->cache_bytes && (request->cache_bytes < 1 << 10 || request->cache_bytes > 1 << 30))
        return !usage_error("--cache needs a size from 1K to 1G, not '%s'",
                            option_text(arguments, "cache"));
    if (request->cache_bytes && request->table != NO_TABLE)
        return !usage_error("the tables of --by are for the recording machine's first level; leave "
                            "out --cache, or use 'mrcprof report --by line --blame-at SIZE'");
    return true;
}

static int run(const struct arguments *arguments)
{
    struct request request;
    struct report_options options = {.finds_names = true};
    const char *input = option_text(arguments, "input");
    if (!read_request(arguments, &request, &options))
        return STATUS_USAGE;
    if (arguments->operand_count + !!input > 1)
        return usage_error("advise reads one profile; 'mrcprof merge' joins several");
    if (!input)
        input = arguments->operand_count ? arguments->operands[0] : DEFAULT_PROFILE;

    struct report report;
    struct mrc_error error;
    if (report_open(&report, input, &options, &error))
        return fail("%s", error.message);
    int status = write_advice(&report, &request);
    report_free(&report);
    return status;
}

static const struct command_option advise_options[] = {
    {"input", 'i', "FILE", "the profile to read (default " DEFAULT_PROFILE ")"},
    {"output", 'o', "OUT", "write to a file"},
    {"format", 0, "FORMAT", "text (default) or json"},
    {"cache", 0, "SIZE", "judge by one cache of this size (default: the recording machine's)"},
    PHASE_OPTION,
    {"by", 0, "WHAT", "show the evidence for each instruction or object, and no findings"},
    {"rows", 0, "N", "the most rows in a table"},
    {0},
};

const struct command command_advise = {
    .name = "advise",
    .summary = "Say why a program misses, and what to change",
    .usage = "[FILE] [OPTION...]",
    .description = "Lists the changes that would save most: where, why, how, and how much.\n"
                   "It says nothing where the evidence is weak.",
    .example = "mrcprof advise\n"
               "mrcprof advise --by instruction\n"
               "mrcprof advise old.data --cache 1M --phase 2 --format json",
    .options = advise_options,
    .run = run,
};

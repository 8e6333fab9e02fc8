/* mrcprof report: reads a profile and writes it in one of several formats. */
#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "analysis/fields/fields.h"
#include "cli/export/export.h"
#include "cli/message.h"
#include "cli/report/output.h"
#include "cli/report/writers.h"

struct format {
    const char *name, *extension;
    int (*write)(FILE *out, const struct report *report);
    bool shows_notices; /* otherwise they go to standard error */
    bool takes_empty;   /* it can describe a run in which nothing was seen */
    /* In place of `write`, for a format that not every profile can fill. */
    int (*export)(FILE *out, const struct report *report, struct mrc_error *error);
};

static const struct format formats[] = {
    {"text", ".txt", write_text, .shows_notices = true, .takes_empty = true},
    {"csv", ".csv", write_csv, .takes_empty = true},
    {"json", ".json", write_json, .shows_notices = true, .takes_empty = true},
    {"html", ".html", .export = write_html, .shows_notices = true, .takes_empty = true},
    {"svg", ".svg", .export = write_svg, .shows_notices = true},
    {"pprof", ".pb.gz", .export = write_pprof},
    {"folded", ".folded", .export = write_folded},
    {"callgrind", ".callgrind", .export = write_callgrind},
    {"prometheus", ".prom", .export = write_prometheus, .takes_empty = true},
};

enum { FORMAT_COUNT = sizeof formats / sizeof *formats };

static bool ends_with(const char *text, const char *end)
{
    return strlen(text) >= strlen(end) && !strcasecmp(text + strlen(text) - strlen(end), end);
}

/* Without --format, the name of the output decides. NULL after a message. */
static const struct format *choose_format(const struct arguments *arguments)
{
    const char *names[FORMAT_COUNT + 1] = {0}, *path = option_text(arguments, "output");
    int chosen = 0;
    for (int at = 0; at < FORMAT_COUNT; at++) {
        names[at] = formats[at].name;
        chosen = path && ends_with(path, formats[at].extension) ? at : chosen;
    }
    return option_choice(arguments, "format", names, &chosen) ? &formats[chosen] : NULL;
}

static int check_request(const struct report *report, const struct format *format)
{
    enum grouping by = report->options.by;
    struct mrc_error error;
    if (hierarchy_check(report, &error))
        return fail("%s: %s", report->path, error.message);
    if (report->empty)
        return format->takes_empty
                   ? 0
                   : fail("%s: %s", report->path, mrc_report_notice(report->results, 0)->text);
    if (by == BY_FIELD && mrc_fields_lack(report->profile))
        return fail("%s: %s", report->path, mrc_fields_lack(report->profile));
    if (by >= BY_FUNCTION && by <= BY_PAIR && !report->summary->blame_count)
        return fail("%s does not say which code and data missed, so it has no table by %s; "
                    "'mrcprof record' stores that",
                    report->path, GROUPING_NAMES[by - BY_FUNCTION]);
    return 0;
}

static int write_report(const struct report *report, const struct format *format, const char *path)
{
    struct output output;
    struct mrc_error error, cause = {"out of memory"};
    if (output_open(&output, path, &error))
        return fail("%s", error.message);
    bool written = format->write ? !format->write(output.stream, report)
                                 : !format->export(output.stream, report, &cause);
    if (output_close(&output, written, &error))
        return fail("%s", error.message);
    const struct mrc_notice *notice;
    for (size_t at = 0; !format->shows_notices && (notice = mrc_report_notice(report->results, at));
         at++)
        say("%s: %s", notice->is_warning ? "warning" : "note", notice->text);
    return written ? 0 : fail("%s", cause.message);
}

/* `folder` is room for the result. */
static bool read_source_options(const struct arguments *arguments, const struct format *format,
                                struct report_options *options, char folder[PATH_MAX])
{
    const char *given = option_text(arguments, "source-dir");
    options->no_source = option_text(arguments, "no-source");
    if ((given || options->no_source) && format->export != write_html)
        return !usage_error("only the HTML report holds source; add -o report.html");
    if (given && options->no_source)
        return !usage_error("--source-dir does not go with --no-source; leave one out");
    char inside[PATH_MAX];
    snprintf(inside, sizeof inside, "%s/.", given ? given : "");
    if (given && (!*given || !realpath(inside, folder)))
        return !usage_error("--source-dir needs a folder, and '%s' is none: %s", given,
                            strerror(*given ? errno : ENOENT));
    options->source_dir = given ? folder : NULL;
    return true;
}

static int run(const struct arguments *arguments)
{
    struct report_options options;
    char source_dir[PATH_MAX];
    const struct format *format = choose_format(arguments);
    const char *input = option_text(arguments, "input");
    if (!format || !report_read_options(arguments, &options) ||
        !hierarchy_read_options(arguments, &options.hierarchy) ||
        !read_source_options(arguments, format, &options, source_dir))
        return STATUS_USAGE;
    if (options.hierarchy.wanted && format->write != write_json &&
        (format->write != write_text || options.by))
        return usage_error("cache levels and --target-miss are shown by --format json, and by the "
                           "text report without --by");
    if (arguments->operand_count + !!input > 1)
        return usage_error("report reads one profile; 'mrcprof merge' joins several, and "
                           "'mrcprof diff' compares two");
    if (options.by == BY_THREAD && options.selection.view == MRC_VIEW_SHARED)
        return usage_error("the shared view has one curve for all threads; use --by process, or "
                           "--view private");
    if (options.own_lines && options.by != BY_LINE && options.by != BY_PAIR)
        return usage_error(
            "--own-lines changes the table of --by line or --by pair; add one of them");
    if (!input)
        input = arguments->operand_count ? arguments->operands[0] : DEFAULT_PROFILE;

    struct report report;
    struct mrc_error error;
    if (report_open(&report, input, &options, &error))
        return fail("%s", error.message);
    int status = check_request(&report, format);
    if (!status)
        status = write_report(&report, format, option_text(arguments, "output"));
    report_free(&report);
    return status;
}

static const struct command_option report_options[] = {
    {"input", 'i', "FILE", "the profile to read (default " DEFAULT_PROFILE ")"},
    {"output", 'o', "OUT", "write to a file; its extension can choose the format"},
    {"format", 0, "FORMAT",
     "text (default), csv, json, html, svg, pprof, folded, callgrind or prometheus"},
    PHASE_OPTION,
    SIZES_OPTION,
    MODEL_OPTION,
    VIEW_OPTION,
    {"by", 0, "WHAT", "function, line, object, field, pair, thread, process or phase"},
    {"own-lines", 0, NULL, "count inlined standard-library lines as the lines that call them"},
    BLAME_AT_OPTION,
    {"rows", 0, "N", "the most rows in a table"},
    {"no-source", 0, NULL, "leave source code out of the HTML report"},
    {"source-dir", 0, "DIR",
     "let it take source from this folder, as for a profile from elsewhere"},
    HIERARCHY_OPTIONS,
    {0},
};

const struct command command_report = {
    .name = "report",
    .summary = "Show a profile's miss-ratio curve, its phases, and what misses",
    .usage = "[FILE] [OPTION...]",
    .example = "mrcprof report\n"
               "mrcprof report -o report.html\n"
               "mrcprof report --by line --blame-at 1M --phase 2\n"
               "mrcprof report old.data --format csv --sizes 32K,1M,32M",
    .options = report_options,
    .run = run,
};

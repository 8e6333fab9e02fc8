/* mrcprof import: turns a trace into a profile, and prints its curve. */
#include <errno.h>
#include <libgen.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "analysis/api/run.h"
#include "analysis/import/recording.h"
#include "analysis/profile/summary.h"
#include "cli/message.h"
#include "cli/report/writers.h"
#include "cli/trace/curves.h"

/* Powers of two. Each simulation takes a pass, and each size a column over time, so they get fewer.
 */
static size_t default_sizes(struct import_request *request, double data_lines, unsigned line_shift)
{
    bool few = request->study.window || import_simulates(request);
    bool all = !few && request->format != ROWS_TEXT;
    double most = fmin(all ? fmax(data_lines, (1 << 30) >> line_shift) : data_lines, 0x1p62);
    int last = most > 1 ? (int)ceil(log2(most)) : 0, step = request->study.window ? 2 : 1;
    int first = all ? 0 : last - (few ? 10 : 16);
    size_t count = 0;
    for (int power = first; power <= last; power += step)
        if (power >= 0)
            request->lines[count++] = (uint64_t)1 << power;
    return count;
}

static int save(const struct mrc_run *run, const char *path)
{
    struct mrc_error error;
    if (mrc_run_save(run, path, &error))
        return fail("%s", error.message);
    /* source_explain has given the warning about the reading. */
    for (const struct mrc_fact *fact = run->profile->facts;
         fact < run->profile->facts + run->profile->fact_count; fact++)
        if (!strncmp(fact->key, "warning.", strlen("warning.")) &&
            strcmp(fact->key, "warning.trace_reading"))
            say("warning: %s", fact->value);
    say("wrote %s; next: mrcprof report %s", path, path);
    return 0;
}

static void name_other_options(const struct import_request *request)
{
    const struct mrc_trace *trace = request->source.trace;
    const struct mrc_trace_facts *facts = trace->facts;
    bool too_large = false;
    for (size_t i = 0; i < request->options.cache_size_count; i++)
        too_large |= trace->totals.largest_object > request->sizes[i];
    if (facts->has_sizes && !trace->options.sizes && !facts->addresses && !facts->blocks)
        say("its objects have sizes: --bytes gives the curve of a cache measured in bytes");
    if (request->bypass)
        say("--bypass applies to what is printed here; the profile's curve admits every object");
    else if (too_large)
        say("an object of %s empties any smaller LRU cache; with --bypass it is not admitted",
            size_label((double)trace->totals.largest_object).text);
    if (trace->skip && !request->options.warm_up)
        say("the cache is cold after --skip; --warm-up fills it with the accesses that it leaves "
            "out");
}

static int print_curves(struct import_request *request, const struct mrc_run *run)
{
    struct mrc_trace *trace = request->source.trace;
    struct mrc_study *study = &request->study;
    struct mrc_segment summary;
    struct mrc_error error;
    if (mrc_summarize(run->profile, &run->selection, &summary, &error))
        return fail("%s", error.message);
    study->sizes = request->lines;
    study->size_count = request->options.cache_size_count;
    if (!study->size_count)
        study->size_count = default_sizes(request, summary.data_lines, trace->facts->line_shift);
    struct curves curves = {request, trace, study, mrc_run_fact(run, "trace.method"),
                            summary.data_lines};
    int status = 0;
    if (mrc_study_trace(study, trace, &request->options, &summary, &error))
        status = fail("%s", error.message);
    else if (request->format == ROWS_TEXT)
        print_curves_as_text(&curves);
    else if (print_curves_as_rows(&curves))
        status = fail("out of memory");
    mrc_study_free(study);
    mrc_segment_free(&summary);
    return status;
}

static int make_profile(struct import_request *request)
{
    struct mrc_error error;
    struct mrc_run *run = mrc_trace_import(request->source.trace, &request->options, &error);
    if (!run)
        return fail("%s", error.message);
    source_explain(&request->source);
    name_other_options(request);
    int status = save(run, request->output);
    if (!status)
        status = print_curves(request, run);
    mrc_run_close(run);
    return status;
}

static int print_theory(struct import_request *request)
{
    unsigned line_shift = request->source.trace->facts->line_shift;
    struct measure_request table = {(enum measure)request->measure, request->format,
                                    1u << line_shift, request->lines,
                                    request->options.cache_size_count};
    struct mrc_held_trace held = {0};
    int status = source_hold(&request->source, line_shift, &held) ? STATUS_FAILED : 0;
    if (!status) {
        source_explain(&request->source);
        if (print_measure(stdout, &held, &table))
            status = fail("out of memory; take part of the trace with --limit");
    }
    mrc_held_free(&held);
    return status;
}

/* A stream may not come twice, so find out before reading it. */
static int check_output(const struct import_request *request)
{
    if (source_is_file(&request->source, request->output))
        return STATUS_FAILED;
    char *copy = strdup(request->output);
    int status = copy && access(request->output, F_OK) && access(dirname(copy), W_OK)
                     ? fail("cannot write %s: %s", request->output, strerror(errno))
                     : 0;
    free(copy);
    return status;
}

/* Samples are not a trace, so they have no exact curve to print. */
static int import_samples(struct import_request *request)
{
    struct mrc_trace *trace = request->source.trace;
    if (request->trace_option)
        return usage_error("%s holds samples and not a trace, so only -o, --line and --format "
                           "apply, and not --%s; 'mrcprof report' takes --sizes",
                           trace->name, request->trace_option);
    struct mrc_error error;
    struct mrc_run *run = mrc_trace_import(trace, NULL, &error);
    if (!run)
        return fail("%s", error.message);
    int status = save(run, request->output);
    mrc_run_close(run);
    if (status || request->format == ROWS_TEXT)
        return status;
    struct report report;
    if (report_open(&report, request->output, NULL, &error))
        return fail("%s", error.message);
    if ((request->format == ROWS_JSON ? write_json : write_csv)(stdout, &report))
        status = fail("out of memory");
    report_free(&report);
    return status;
}

static int import(struct import_request *request)
{
    struct source *source = &request->source;
    if (source_open(source, request->path) || (request->measure < 0 && check_output(request)))
        return STATUS_FAILED;
    struct mrc_trace *trace = source->trace;
    struct mrc_error error;
    if (import_reads_again(request) && mrc_trace_keep(trace, &error))
        return fail("%s", error.message);
    int is_recording = mrc_trace_is_recording(trace, &error);
    if (is_recording)
        return is_recording < 0 ? fail("%s", error.message) : import_samples(request);
    int status = source_start(source) ? STATUS_FAILED : import_settle_sizes(request);
    if (status)
        return status;
    return request->measure < 0 ? make_profile(request) : print_theory(request);
}

static int run(const struct arguments *arguments)
{
    struct import_request request;
    if (!import_read_request(arguments, &request))
        return STATUS_USAGE;
    int status = import(&request);
    source_close(&request.source);
    return status;
}

static const struct command_option import_options[] = {
    {"output", 'o', "FILE", "the profile to write (default " DEFAULT_PROFILE ")"},
    {"format", 0, "FORMAT", "of what is printed: text (default), csv or json"},
    {"sizes", 0, "LIST", "such as 48K,1.25M (objects, for keys), or 10% of the working set"},
    {"policy", 0, "LIST", "beside LRU: belady, fifo, clock, arc, s3fifo, or all"},
    {"warm-up", 0, "N", "the first N accesses fill the cache, and do not count"},
    {"every", 0, "N", "print the curve of each N accesses too"},
    {"line", 0, "BYTES", "the line size for addresses (default 64), or the block size"},
    SOURCE_OPTIONS,
    {"bytes", 0, NULL, "use the objects' sizes, and measure the cache in bytes"},
    {"size-column", 0, "COLUMN", "the same, from this column; with --line, the bytes a row covers"},
    {"bypass", 0, NULL, "LRU does not admit an object larger than the cache"},
    {"relative-error", 0, "SHARE", "approximate each distance to within this share, such as 1%"},
    {"absolute-error", 0, "N", "approximate each distance to within N lines or keys"},
    {"exact-up-to", 0, "N", "but keep distances up to N exact"},
    {"sample-rate", 0, "SHARE", "follow this share of the keys, chosen by hash"},
    {"sample-keys", 0, "N", "follow at most N keys, in fixed memory"},
    {"seed", 0, "N", "chooses the sample (default 0)"},
    {"print", 0, "TABLE", "sequences, data, timescales or caches, in place of a profile"},
    {0},
};

const struct command command_import = {
    .name = "import",
    .summary = "Turn a trace of addresses or keys into a profile, with its exact curve",
    .usage = "TRACE [-o FILE] [OPTION...]",
    .description =
        "TRACE is a file, or - for standard input: plain, gzip, zstd, xz, bzip2 or lz4. Its "
        "types:\n"
        "  text, csv, jsonl                        lists and tables\n"
        "  oracleGeneral, lcs, twitter, meta       requests for objects\n"
        "  arc, lirs, msr, spc, blkparse, vscsi    requests for blocks\n"
        "  lackey, din, drmemtrace, ramulator      accesses to memory, as text\n"
        "  champsim, cloudsuite                    and as ChampSim's records\n"
        "  raw, raw32, raw-be, raw32-be            64-bit or 32-bit words; -be is big-endian\n"
        "  perf                                    a perf.data file with data addresses\n"
        "It may also be a file from 'mrcprof record --save-bursts'.",
    .example = "mrcprof import requests.csv.gz --column key --sizes 1000,50000\n"
               "mrcprof import web.oracleGeneral.zst --bytes --sample-keys 64K\n"
               "mrcprof import P3.lis --policy all --sizes 1%,10%\n"
               "mrcprof import lackey.log --line 128 --print timescales",
    .options = import_options,
    .run = run,
};

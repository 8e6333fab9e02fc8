/* mrcprof surface: Sorenson's locality, miss, miss-rate and cache-characterization surfaces. */
#include <inttypes.h>
#include <limits.h>
#include <math.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/message.h"
#include "cli/report/output.h"
#include "cli/trace/program.h"
#include "cli/trace/source.h"
#include "cli/trace/surface_view.h"

enum kind { KIND_LOCALITY, KIND_MISS, KIND_MISS_RATE, KIND_CACHE };
enum { FORMAT_SVG = ROWS_JSON + 1 };
enum { DEFAULT_LIMIT = 100000000, DEFAULT_SAMPLES = 500000, DEFAULT_LINE_SHIFT = 6 };

#define EXACT_PAIRS 8e9 /* some seconds of walking */

static const char *const kind_names[] = {"locality", "miss", "miss-rate", "cache", NULL};
static const char *const format_names[] = {"text", "csv", "json", "svg", NULL};

struct request {
    int kind, format;
    const char *output;
    struct source source;
    unsigned word_shift, line_shift;
    uint64_t cache_bytes, spread, samples; /* samples: 0 unless given */
    bool of_instructions;
    struct mrc_surface_options options;
};

static bool read_cache(const struct arguments *arguments, struct request *request)
{
    const char *ways_text = option_text(arguments, "ways");
    long ways = 0;
    request->line_shift = DEFAULT_LINE_SHIFT;
    if (!option_size(arguments, "cache", &request->cache_bytes) ||
        !option_shift(arguments, "line", &request->line_shift) ||
        (ways_text && strcmp(ways_text, "full") &&
         !option_integer(arguments, "ways", 1, INT_MAX, &ways)))
        return false;
    uint64_t lines = request->cache_bytes >> request->line_shift;
    uint64_t set_lines = ways ? (uint64_t)ways : lines;
    if (!request->cache_bytes && (ways_text || option_text(arguments, "line")))
        return !usage_error("--line and --ways describe the cache of --cache; --word sets the "
                            "unit of strides");
    if (!request->cache_bytes)
        return true;
    if (request->line_shift < request->word_shift)
        return !usage_error("a line cannot be smaller than a word; raise --line or lower --word");
    if (!lines || request->cache_bytes % (set_lines << request->line_shift))
        return !usage_error(
            "--cache must be a whole number of sets, each --ways times --line bytes");
    request->options.cache = (struct mrc_surface_cache){request->line_shift - request->word_shift,
                                                        lines / set_lines, set_lines};
    return true;
}

static bool takes(const struct request *request, const char *accesses)
{
    const char *asked = request->source.options.accesses;
    return asked && !strcmp(asked, accesses);
}

static bool read_kind(const struct arguments *arguments, struct request *request)
{
    bool has_trace = arguments->operand_count > 0;
    request->kind = !request->cache_bytes ? KIND_LOCALITY : has_trace ? KIND_MISS : KIND_CACHE;
    if (!option_choice(arguments, "kind", kind_names, &request->kind))
        return false;
    if (request->kind != KIND_LOCALITY && !request->cache_bytes)
        return !usage_error("--kind %s needs a cache, such as --cache 32K --ways 8",
                            kind_names[request->kind]);
    if (request->kind == KIND_CACHE && has_trace)
        return !usage_error("--kind cache describes a cache alone, so it takes no trace; "
                            "--kind miss-rate is the same for a trace");
    if (request->kind != KIND_CACHE && request->spread)
        return !usage_error("--spread goes with --kind cache");
    if (request->kind != KIND_CACHE && !has_trace && isatty(STDIN_FILENO))
        return !usage_error("surface needs a trace, or -- and a program");
    if (arguments->first_after_dashes == 0 && has_trace && takes(request, "all"))
        return !usage_error(
            "surface sees either the data accesses or the instructions of a program that it "
            "runs; for both, give it a trace from 'valgrind --tool=lackey "
            "--trace-mem=yes --log-file=FILE'");
    if (arguments->operand_count > 1 && arguments->first_after_dashes != 0)
        return !usage_error("surface takes one trace, or -- and a program");
    return true;
}

static bool read_request(const struct arguments *arguments, struct request *request)
{
    *request = (struct request){.word_shift = 3, .output = option_text(arguments, "output")};
    const char *extension = request->output ? strrchr(request->output, '.') : NULL;
    for (int i = 0; extension && format_names[i]; i++)
        request->format = strcasecmp(extension + 1, format_names[i]) ? request->format : i;
    cpu_set_t cpus;
    long seed = 0, threads = sched_getaffinity(0, sizeof cpus, &cpus) ? 1 : CPU_COUNT(&cpus);
    if (!source_read_options(&request->source, arguments, NULL) ||
        !option_choice(arguments, "format", format_names, &request->format) ||
        !option_shift(arguments, "word", &request->word_shift) ||
        !option_count(arguments, "samples", MRC_LONGEST_HELD, &request->samples) ||
        !option_count(arguments, "spread", MRC_MOST_KEYS, &request->spread) ||
        !option_integer(arguments, "seed", 0, LONG_MAX, &seed) ||
        !option_integer(arguments, "threads", 1, INT_MAX, &threads) ||
        !read_cache(arguments, request) || !read_kind(arguments, request))
        return false;
    request->of_instructions = takes(request, "instructions");
    bool exact = option_text(arguments, "exact");
    if (exact && request->samples)
        return !usage_error("--exact does not go with --samples; leave one out");
    request->options.samples = exact              ? 0
                               : request->samples ? (double)request->samples
                                                  : DEFAULT_SAMPLES;
    if (request->kind != KIND_CACHE && !request->source.options.limit)
        request->source.options.limit = DEFAULT_LIMIT;
    request->options.seed = (uint64_t)seed;
    request->options.threads = (unsigned)threads;
    return true;
}

/* Sorenson's trace suits caches of up to 64 MiB. This one is scaled to the cache at hand. */
static int draw_trace(struct request *request, struct mrc_held_trace *trace)
{
    enum {
        SPREAD_PER_WORD = 2,
        SHORTEST = 4000000,
        LONGEST = 50000000,
        REFERENCES_PER_SPREAD = 200
    };
    double words = (double)(request->cache_bytes >> request->word_shift);
    double spread = request->spread ? (double)request->spread : fmin(SPREAD_PER_WORD * words, 1e9);
    size_t length = request->source.options.limit
                        ? request->source.options.limit
                        : (size_t)fmin(fmax(REFERENCES_PER_SPREAD * spread, SHORTEST), LONGEST);
    if (length > MRC_LONGEST_HELD ||
        mrc_laplace_trace(trace, length, spread, request->options.seed))
        return fail("%zu references do not fit in memory; lower --limit", length);
    return 0;
}

static int hold_trace(struct request *request, struct mrc_held_trace *trace)
{
    struct source *source = &request->source;
    if (source_start(source))
        return STATUS_FAILED;
    if (source->trace->facts->hashed)
        return fail("%s: its keys are strings, which have no strides; 'mrcprof import' gives "
                    "their curve",
                    source->trace->name);
    return source_hold(source, request->word_shift, trace) ? STATUS_FAILED : 0;
}

static int hold_program(struct request *request, char **command, struct mrc_held_trace *trace,
                        int *program_status)
{
    struct source *source = &request->source;
    pid_t recorder;
    bool prints = !request->output || !strcmp(request->output, "-");
    int pipe = traced_program_start(command, request->of_instructions, prints, &recorder);
    if (pipe < 0)
        return STATUS_FAILED;
    source->options.type = "raw";
    source->options.accesses = NULL; /* the recorder has chosen them */
    int status = source_adopt(source, pipe, command[0]) ? STATUS_FAILED : 0;
    bool silent =
        !status && !mrc_input_want(source->trace->input, 1, NULL) && source->trace->input->ended;
    status = status || silent ? STATUS_FAILED : hold_trace(request, trace);
    *program_status = traced_program_finish(recorder, pipe);
    if (silent && !*program_status)
        fail("no accesses of %s were recorded; 'mrcprof record --source full' says why",
             command[0]);
    return status;
}

static int write_surface(const struct request *request, const struct mrc_surface *surface,
                         FILE *out)
{
    static const char titles[][32] = {"Locality surface", "Miss surface", "Miss-rate surface",
                                      "Cache-characterization surface"};
    bool of_cache = request->kind == KIND_CACHE;
    char subject[PATH_MAX];
    snprintf(subject, sizeof subject, "%s%s",
             request->of_instructions && !of_cache ? "the instruction fetches of " : "",
             of_cache ? "an LRU cache" : request->source.trace->name);
    struct surface_view view = {
        .surface = surface,
        .kind = of_cache ? MRC_SURFACE_MISS_RATE : (enum mrc_surface_kind)request->kind,
        .kind_name = kind_names[request->kind],
        .title = titles[request->kind],
        .subject = subject,
        .word_bytes = 1u << request->word_shift,
        .cache_bytes = request->cache_bytes,
        .line_bytes = (uint64_t)1 << request->line_shift,
        .ways = request->options.cache.ways,
        .trace = of_cache ? NULL : source_json(&request->source),
    };
    surface_view_prepare(&view);
    int status = 0;
    if (request->format == ROWS_TEXT)
        surface_write_text(out, &view);
    else if (request->format == FORMAT_SVG)
        surface_write_svg(out, &view);
    else if (surface_write_rows(out, &view, (enum rows_format)request->format))
        status = fail("out of memory");
    json_decref(view.trace);
    return status;
}

static int compute_and_write(struct request *request, struct mrc_held_trace *trace)
{
    enum { EXACT_PAIRS_PER_REFERENCE = 64 };
    struct mrc_error error;
    struct output output;
    /* Asking for a number of samples is asking to sample. */
    request->options.exact_pairs =
        request->samples ? EXACT_PAIRS_PER_REFERENCE * (double)trace->length : EXACT_PAIRS;
    struct mrc_surface *surface = mrc_surface_compute(trace, &request->options, &error);
    if (!surface || output_open(&output, request->output, &error)) {
        free(surface);
        return fail("%s", error.message);
    }
    int status = write_surface(request, surface, output.stream);
    free(surface);
    return output_close(&output, !status, &error) ? fail("%s", error.message) : status;
}

static int run(const struct arguments *arguments)
{
    struct request request;
    if (!read_request(arguments, &request))
        return STATUS_USAGE;
    if (output_would_fail(request.output))
        return STATUS_FAILED;
    struct source *source = &request.source;
    struct mrc_held_trace trace = {0};
    int status, program_status = 0;
    if (request.kind == KIND_CACHE)
        status = draw_trace(&request, &trace);
    else if (arguments->first_after_dashes == 0 && arguments->operand_count)
        status = hold_program(&request, arguments->operands, &trace, &program_status);
    else if (source_open(source, arguments->operand_count ? arguments->operands[0] : "-") ||
             source_is_file(source, request.output))
        status = STATUS_FAILED;
    else
        status = hold_trace(&request, &trace);
    if (!status && request.kind != KIND_CACHE)
        source_explain(source);
    if (!status)
        status = compute_and_write(&request, &trace);
    mrc_held_free(&trace);
    source_close(source);
    return program_status ? program_status : status;
}

static const struct command_option surface_options[] = {
    {"output", 'o', "OUT", "write to a file; its extension can choose the format"},
    {"format", 0, "FORMAT", "text (default), csv, json or svg"},
    {"kind", 0, "KIND", "locality (default), miss (default with --cache), miss-rate or cache"},
    {"cache", 0, "SIZE", "the size of an LRU cache"},
    {"line", 0, "BYTES", "its line size (default 64)"},
    {"ways", 0, "N", "its associativity, or full (default)"},
    {"word", 0, "BYTES", "the unit of strides and delays (default 8); a key is one word"},
    {"exact", 0, NULL, "count every pair, however long that takes"},
    {"samples", 0, "N", "estimate long delays from N references (default 500K, when needed)"},
    {"seed", 0, "N", "chooses the samples (default 0)"},
    {"threads", 0, "N", "default: one for each processor, up to 16"},
    {"spread", 0, "WORDS", "for --kind cache, the scale of its random trace"},
    SOURCE_OPTIONS,
    {0},
};

const struct command command_surface = {
    .name = "surface",
    .summary = "Draw the locality surface of a trace or a program, by stride and delay",
    .usage = "TRACE [OPTION...]\n"
             "[OPTION...] -- CMD...\n"
             "--kind cache --cache SIZE [OPTION...]",
    .description = "It takes the first 100M references unless --limit says otherwise.",
    .example = "mrcprof surface trace.din -o locality.svg\n"
               "mrcprof surface --kind miss --cache 32K --ways 8 -- gzip -k notes.txt\n"
               "mrcprof surface --kind cache --cache 16K --line 32 --ways 1",
    .options = surface_options,
    .run = run,
};

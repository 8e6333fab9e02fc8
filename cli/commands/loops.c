/* mrcprof loops: the locality of a loop nest as formulas, without running it. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "analysis/loops/prediction.h"
#include "analysis/store/store.h"
#include "cli/loops/caches.h"
#include "cli/loops/output.h"
#include "cli/loops/sizes.h"
#include "cli/message.h"
#include "cli/values.h"

enum format { FORMAT_TEXT, FORMAT_JSON, FORMAT_LATEX };
enum { MAX_CACHES = 256, MAX_LINE_BYTES = 1 << 16, FIRST_SHOWN_BYTES = 1024 };

struct request {
    struct loop_read_options read;
    struct loop_derive_options derive;
    struct loops_settings settings;
    struct loops_caches simulated;
    int format;
    bool show_pieces;
    const char *output;
    size_t cache_count;
    uint64_t cache_bytes[MAX_CACHES];
};

static bool is_same_file(const char *a, const char *b)
{
    struct stat first, second;
    return !stat(a, &first) && !stat(b, &second) && first.st_dev == second.st_dev &&
           first.st_ino == second.st_ino;
}

static int read_request(const struct arguments *arguments, struct request *request)
{
    static const char *const formats[] = {"text", "json", "latex", NULL};
    static const char *const layouts[] = {"padded", "packed", NULL};
    static const char *const branches[] = {"then", "else", NULL};
    int layout = -1, branch = -1;
    uint64_t line = 64;
    long element = 0;
    request->derive.cpu_seconds = LOOP_DEFAULT_SECONDS;
    if (!option_choice(arguments, "format", formats, &request->format) ||
        !option_choice(arguments, "layout", layouts, &layout) ||
        !option_choice(arguments, "branch", branches, &branch) ||
        !option_size(arguments, "line", &line) ||
        !option_integer(arguments, "element", 1, MAX_LINE_BYTES, &element) ||
        !option_number(arguments, "time-limit", 0.01, 1e6, &request->derive.cpu_seconds) ||
        !option_sizes(arguments, "sizes", request->cache_bytes, MAX_CACHES, &request->cache_count))
        return STATUS_USAGE;
    if (line > MAX_LINE_BYTES || line & (line - 1))
        return usage_error("--line must be a power of two, at most 64K");
    if (arguments->operand_count != 1)
        return usage_error(
            "loops takes one kernel, as in 'mrcprof loops matmul.loop --set n=1000'");
    request->derive.line_bytes = (int)line;
    request->derive.layout = (enum loop_layout)(LOOP_LAYOUT_PADDED + layout);
    if (loops_read_settings(arguments, &request->settings) ||
        loops_read_caches(arguments, (int)line, &request->simulated))
        return STATUS_USAGE;
    request->read = (struct loop_read_options){(int)element, option_text(arguments, "function"),
                                               request->settings.count, request->settings.items,
                                               (enum loop_branch)(LOOP_BRANCH_THEN + branch)};
    request->show_pieces = option_text(arguments, "pieces");
    request->output = option_text(arguments, "output");
    if (request->output && is_same_file(request->output, arguments->operands[0]))
        return usage_error("-o names the kernel itself; choose another file for the profile");
    return 0;
}

/* Those asked for, or else powers of two (for people, of four) until all the data fit. */
static void choose_caches(const struct request *request, const struct loop_evaluation *evaluation,
                          struct mrc_curve *curve)
{
    int line = request->derive.line_bytes;
    for (size_t i = 0; i < request->cache_count; i++)
        curve->points[curve->count++].lines = floor((double)request->cache_bytes[i] / line);
    if (request->cache_count)
        return;
    bool brief = request->format != FORMAT_JSON;
    double lines = brief ? ceil((double)FIRST_SHOWN_BYTES / line) : 1;
    while (curve->count < MAX_CACHES) {
        curve->points[curve->count++].lines = lines;
        if (lines >= mpq_get_d(evaluation->data_lines))
            break;
        lines *= brief ? 4 : 2;
    }
}

static int save_profile(const struct request *request, const struct loop_forecast *forecast)
{
    struct mrc_error error;
    char title[1024];
    loops_title(title, sizeof title, forecast->evaluation->derivation->kernel,
                &request->derive.sizes);
    struct mrc_profile *profile = loop_profile(forecast, title, &error);
    bool saved = profile && !mrc_profile_save(profile, request->output, &error);
    mrc_profile_free(profile);
    if (!saved)
        return fail("%s", error.message);
    say("wrote %s; see it with 'mrcprof report %s'", request->output, request->output);
    return 0;
}

static int print_result(const struct request *request, const struct loop_evaluation *evaluation,
                        struct loops_result result)
{
    struct loop_table *table = loop_tabulate(evaluation);
    result.table = table;
    int status = 0;
    if (request->format == FORMAT_JSON)
        status = loops_write_json(stdout, &result) ? fail("out of memory") : 0;
    else if (request->format == FORMAT_LATEX)
        loops_write_latex(stdout, &result);
    else
        loops_write_text(stdout, &result);
    loop_table_free(table);
    return status;
}

/* Adds the intervals and the curve to the result, and prints and saves it. */
static int predict(const struct request *request, const struct loop_evaluation *evaluation,
                   struct loops_result result)
{
    struct mrc_error error;
    struct loop_forecast forecast;
    const struct loop_kernel *kernel = evaluation->derivation->kernel;
    struct loops_caches caches = request->simulated;
    result.simulation =
        (struct loop_simulation){.line_bytes = request->derive.line_bytes,
                                 .packs_rows = loop_packs(kernel, request->derive.layout),
                                 .cpu_seconds = request->derive.cpu_seconds,
                                 .accesses = mpq_get_d(evaluation->accesses),
                                 .cache_count = caches.count,
                                 .caches = caches.items};
    if (caches.count && loop_simulate(kernel, &result.simulation, &error))
        return fail("%s", error.message);
    double start = loop_cpu_seconds();
    if (loop_forecast_init(&forecast, evaluation, &error))
        return fail("%s", error.message);
    struct mrc_point points[MAX_CACHES];
    result.forecast = &forecast;
    result.curve.points = points;
    choose_caches(request, evaluation, &result.curve);
    for (size_t i = 0; i < result.curve.count; i++)
        points[i].ratio = loop_forecast_at(&forecast, points[i].lines);
    result.list_seconds = loop_cpu_seconds() - start;

    int status = print_result(request, evaluation, result);
    fflush(stdout);
    if (request->format == FORMAT_JSON && !forecast.whole.exact)
        say("the intervals at these sizes are too many to list, so \"intervals\" is null; "
            "--pieces gives them as formulas");
    if (!status && request->output)
        status = save_profile(request, &forecast);
    loop_forecast_free(&forecast);
    return status;
}

static int evaluate(const struct request *request, const struct loop_derivation *derivation,
                    double derive_seconds)
{
    struct mrc_error error;
    const struct loop_sizes *sizes = &request->derive.sizes;
    double start = loop_cpu_seconds();
    struct loop_evaluation *evaluation = loop_evaluate(derivation, sizes, &error);
    if (!evaluation)
        return fail("%s", error.message);
    struct loops_result result = {.sizes = sizes,
                                  .show_pieces = request->show_pieces,
                                  .derive_seconds = derive_seconds,
                                  .evaluate_seconds = loop_cpu_seconds() - start};
    int status = 0;
    if (loop_sizes_complete(derivation->kernel, sizes))
        status = predict(request, evaluation, result);
    else
        status = print_result(request, evaluation, result);
    loop_evaluation_free(evaluation);
    return status;
}

static int analyse(const struct request *request, const struct loop_kernel *kernel)
{
    struct mrc_error error;
    double start = loop_cpu_seconds();
    struct loop_derivation *derivation = loop_derive(kernel, &request->derive, &error);
    if (!derivation)
        return fail("%s", error.message);
    const struct loop_access *stray = derivation->out_of_bounds;
    if (stray)
        say("%s:%d:%d: warning: at some sizes a subscript leaves '%s'; what lies outside counts "
            "as further lines",
            kernel->path, stray->line, stray->column, kernel->arrays[stray->array].name);
    if (kernel->unread_function)
        say("%s: warning: %s has no body here; it cannot reach the kernel's arrays, but its own "
            "accesses are not counted",
            kernel->path, kernel->unread_function);
    if (kernel->assumes_branches)
        say("%s: warning: each condition that is not affine is taken always to go the way of "
            "--branch; try the other too",
            kernel->path);
    if (derivation->packing_failed)
        say("%s: warning: the formulas pad each row to whole lines, unlike the program; --layout "
            "packed says why",
            kernel->path);
    int status = evaluate(request, derivation, loop_cpu_seconds() - start);
    loop_derivation_free(derivation);
    return status;
}

static int read_and_analyse(struct request *request, const char *path)
{
    struct mrc_error error;
    struct loop_kernel *kernel = loop_kernel_read(path, &request->read, &error);
    if (!kernel)
        return fail("%s", error.message);
    const char *needs_all = request->output            ? "-o"
                            : request->cache_count     ? "--sizes"
                            : request->simulated.count ? "--caches"
                                                       : NULL;
    request->derive.sizes = kernel->sizes;
    int status = loops_check_settings(&request->settings, kernel, needs_all);
    if (!status)
        status = analyse(request, kernel);
    loop_kernel_free(kernel);
    return status;
}

static int run(const struct arguments *arguments)
{
    struct request request = {0};
    int status = read_request(arguments, &request);
    if (!status)
        status = read_and_analyse(&request, arguments->operands[0]);
    loops_free_settings(&request.settings);
    return status;
}

static const struct command_option options[] = {
    {"set", 0, "NAME=VALUE", "give a parameter a value; repeat it, or list several with commas"},
    {"output", 'o', "FILE", "also write a profile; needs every parameter set"},
    {"format", 0, "FORMAT", "text (default), json or latex"},
    {"sizes", 0, "LIST", "the cache sizes to give miss ratios for, such as 32K,1M"},
    {"caches", 0, "LIST", "also simulate set-associative caches, such as 48K:12,1M:16"},
    {"layout", 0, "LAYOUT", "packed (default for MLIR), or padded: each row starts a line"},
    {"pieces", 0, NULL, "also list every piece of the interval distribution"},
    {"line", 0, "BYTES", "the size of a cache line (default 64)"},
    {"element", 0, "BYTES", "the size of an array element (default 8, or the memref's type)"},
    {"function", 0, "NAME", "the function of an MLIR module to analyse"},
    {"branch", 0, "WAY", "then or else: how each of its conditions on data goes"},
    {"time-limit", 0, "SECONDS", "give up after this much CPU time (default 20)"},
    {0},
};

const struct command command_loops = {
    .name = "loops",
    .summary = "Derive a loop nest's miss ratios as formulas, without running it",
    .usage = "KERNEL [--set NAME=VALUE]... [-o FILE] [OPTION...]",
    .description = "KERNEL is MLIR's affine dialect, or the loop language; - is standard input:\n"
                   "  params n;  array A[n, n];\n"
                   "  for i in 0 .. n { for j in 0 .. i step 2 { read A[j, i]; } }",
    .example = "mrcprof loops examples/loops/matmul.loop\n"
               "mrcprof loops examples/loops/matmul.loop --set n=1000 -o matmul.data",
    .options = options,
    .run = run,
};

#include "cli/trace/surface_view.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "cli/message.h"
#include "cli/report/json.h"

/* Heights span many powers of ten, so their scale is logarithmic. That of a miss rate is not. */
enum { DECADES = 4, FEWEST_STRIDES_SHOWN = 4, HIGHEST_BINS = 8 };

static struct mrc_surface_bin bin_at(const struct surface_view *view, int stride, int delay)
{
    return mrc_surface_bin(view->surface, view->kind, stride, delay);
}

double surface_shade(const struct surface_view *view, struct mrc_surface_bin bin)
{
    if (!bin.pairs)
        return -1;
    return view->kind == MRC_SURFACE_MISS_RATE ? bin.value
                                               : 1 + log10(bin.value / view->peak) / DECADES;
}

double surface_value_of_shade(const struct surface_view *view, double shade)
{
    return view->kind == MRC_SURFACE_MISS_RATE ? shade
                                               : view->peak * pow(10, DECADES * (shade - 1));
}

struct label bin_top_label(int label)
{
    static const char units[][2] = {"", "K", "M", "G", "T", "P", "E"};
    struct label text;
    int power = label ? abs(label) - 1 : 0;
    snprintf(text.text, sizeof text.text, "%s%d%s", label < 0 ? "-" : "",
             label ? 1 << power % 10 : 0, units[power / 10]);
    return text;
}

struct label bin_range_label(int label)
{
    enum { LAST_IN_DIGITS = 11 };
    struct label text = bin_top_label(label);
    int sign = label < 0 ? -1 : 1;
    if (abs(label) > LAST_IN_DIGITS)
        snprintf(text.text, sizeof text.text, "%.8s to %.8s", bin_top_label(label - sign).text,
                 bin_top_label(label).text);
    else if (abs(label) > 2)
        snprintf(text.text, sizeof text.text, "%d to %.8s", sign * ((1 << (abs(label) - 2)) + 1),
                 bin_top_label(label).text);
    return text;
}

static void describe(struct surface_view *view)
{
    const struct mrc_surface *surface = view->surface;
    char cache[128] = "", method[112] = "exact";
    if (view->ways)
        snprintf(cache, sizeof cache, "%s cache, %" PRIu64 " B lines, %" PRIu64 "-way: %s miss; ",
                 size_label((double)view->cache_bytes).text, view->line_bytes, view->ways,
                 percent_label((double)surface->misses / (double)surface->references).text);
    if (surface->sample_rate > 0)
        snprintf(method, sizeof method, "delays over %s sampled at %s",
                 bin_top_label(surface->exact_delay).text,
                 percent_label(surface->sample_rate).text);
    snprintf(view->details, sizeof view->details, "%s references to %s words of %u B; %s%s",
             count_label((double)surface->references).text,
             count_label((double)surface->words).text, view->word_bytes, cache, method);
}

void surface_view_prepare(struct surface_view *view)
{
    const struct mrc_surface *surface = view->surface;
    describe(view);
    for (int delay = 1; delay <= surface->highest_delay; delay++)
        for (int stride = surface->lowest_stride; stride <= surface->highest_stride; stride++)
            view->peak = fmax(view->peak, bin_at(view, stride, delay).value);
    int widest = FEWEST_STRIDES_SHOWN;
    for (int delay = 1; delay <= surface->highest_delay; delay++)
        for (int stride = surface->lowest_stride; stride <= surface->highest_stride; stride++)
            if (abs(stride) > widest && surface_shade(view, bin_at(view, stride, delay)) >= 0)
                widest = abs(stride);
    view->first_stride = -widest;
    view->last_stride = widest;
}

static void write_stride_axis(FILE *out, const struct surface_view *view, int cell)
{
    char axis[3 * MRC_STRIDE_BINS + 16];
    int every = 6 / cell, length = 0;
    memset(axis, ' ', sizeof axis);
    for (int stride = view->first_stride; stride <= view->last_stride; stride++)
        if (stride % every == 0) {
            struct label text = bin_top_label(stride);
            int width = (int)strlen(text.text);
            int start = 3 + (stride - view->first_stride) * cell + (cell - width + 1) / 2;
            memcpy(axis + start, text.text, (size_t)width);
            length = start + width;
        }
    fprintf(out, "     %.*s  stride\n", length, axis);
}

static void write_map(FILE *out, const struct surface_view *view)
{
    static const char shades[] = ".:-=+*#%@";
    const int count = sizeof shades - 1, strides = view->last_stride - view->first_stride + 1;
    int cell = strides <= 22 ? 3 : strides <= 33 ? 2 : 1;
    fputs(" delay\n", out);
    for (int delay = view->surface->highest_delay; delay >= 1; delay--) {
        fprintf(out, "%6s |", bin_top_label(delay).text);
        for (int stride = view->first_stride; stride <= view->last_stride; stride++) {
            double shade = surface_shade(view, bin_at(view, stride, delay));
            for (int i = 0; i < cell; i++)
                fputc(shade < 0 ? ' ' : shades[(int)fmin(shade * count, count - 1)], out);
        }
        fputs("|\n", out);
    }
    write_stride_axis(out, view, cell);
    if (view->peak > 0 || view->kind == MRC_SURFACE_MISS_RATE)
        fprintf(out, "\n%s %s %s (%s)\n", percent_label(surface_value_of_shade(view, 0)).text,
                shades, percent_label(surface_value_of_shade(view, 1)).text,
                view->kind == MRC_SURFACE_MISS_RATE ? "blank: no pairs" : "logarithmic");
}

static void write_highest(FILE *out, const struct surface_view *view)
{
    bool listed[MRC_DELAY_BINS][MRC_STRIDE_BINS] = {0};
    fprintf(out, "\n%16s  %14s  %8s\n", "stride", "delay", "height");
    for (int row = 0; row < HIGHEST_BINS; row++) {
        struct mrc_surface_bin best = {0};
        int best_stride = 0, best_delay = 0;
        for (int delay = 1; delay <= view->surface->highest_delay; delay++)
            for (int stride = view->first_stride; stride <= view->last_stride; stride++)
                if (!listed[delay][MRC_STRIDE_LABELS + stride] &&
                    bin_at(view, stride, delay).value > best.value) {
                    best = bin_at(view, stride, delay);
                    best_stride = stride;
                    best_delay = delay;
                }
        if (!best_delay)
            return;
        listed[best_delay][MRC_STRIDE_LABELS + best_stride] = true;
        fprintf(out, "%16s  %14s  %8s", bin_range_label(best_stride).text,
                bin_range_label(best_delay).text, percent_label(best.value).text);
        if (!best.exact)
            fprintf(out, "  (%s to %s)", percent_label(best.low).text,
                    percent_label(best.high).text);
        fputc('\n', out);
    }
}

void surface_write_text(FILE *out, const struct surface_view *view)
{
    fprintf(out, "%s of ", view->title);
    print_inert(out, view->subject);
    fprintf(out, "\n%s\n\n", view->details);
    write_map(out, view);
    if (view->kind != MRC_SURFACE_MISS_RATE)
        write_highest(out, view);
}

static void write_range(struct rows *rows, int label)
{
    uint64_t far = mrc_label_top(abs(label)), near = label ? mrc_label_top(abs(label) - 1) + 1 : 0;
    if (rows->format == ROWS_JSON && far > INT64_MAX) { /* past many parsers' integers */
        rows_number(rows, label < 0 ? -(double)far : (double)near);
        rows_number(rows, label < 0 ? -(double)near : (double)far);
        return;
    }
    rows_integer(rows, label < 0 ? far : near, label < 0);
    rows_integer(rows, label < 0 ? near : far, label < 0);
}

static json_t *head_of(const struct surface_view *view)
{
    const struct mrc_surface *surface = view->surface;
    json_t *cache = !view->ways
                        ? NULL
                        : json_pack("{sI sI sI sI}", "bytes", (json_int_t)view->cache_bytes,
                                    "line_bytes", (json_int_t)view->line_bytes, "ways",
                                    (json_int_t)view->ways, "misses", (json_int_t)surface->misses);
    return json_pack("{ss sI sI si sb sI sf so? sO?}", "kind", view->kind_name, "references",
                     (json_int_t)surface->references, "words", (json_int_t)surface->words,
                     "word_bytes", (int)view->word_bytes, "exact", surface->sample_rate == 0,
                     "exact_up_to_delay", (json_int_t)mrc_label_top(surface->exact_delay),
                     "sample_rate", surface->sample_rate > 0 ? surface->sample_rate : 1.0, "cache",
                     cache, "trace", view->trace);
}

int surface_write_rows(FILE *out, const struct surface_view *view, enum rows_format format)
{
    static const char *const columns[] = {"stride_bin", "delay_bin", "stride_min", "stride_max",
                                          "delay_min",  "delay_max", "pairs",      "value",
                                          "low",        "high",      NULL};
    const struct mrc_surface *surface = view->surface;
    struct rows rows = {.out = out, .format = format, .columns = columns};
    if (rows_begin(&rows, head_of(view), "bins"))
        return -1;
    for (int delay = 1; delay <= surface->highest_delay; delay++)
        for (int stride = surface->lowest_stride; stride <= surface->highest_stride; stride++) {
            struct mrc_surface_bin bin = bin_at(view, stride, delay);
            rows_integer(&rows, (uint64_t)abs(stride), stride < 0);
            rows_integer(&rows, (uint64_t)delay, false);
            write_range(&rows, stride);
            write_range(&rows, delay);
            rows_number(&rows, round(bin.pairs));
            rows_number(&rows, bin.value);
            rows_number(&rows, bin.low);
            rows_number(&rows, bin.high);
        }
    rows_end(&rows);
    return 0;
}

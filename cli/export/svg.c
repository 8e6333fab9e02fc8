/* A picture of one curve or two, for documents and slides. */
#include <math.h>
#include <string.h>

#include "analysis/profile/kind.h"
#include "cli/export/export.h"
#include "cli/export/text.h"

enum { WIDTH = 800, LEFT = 72, RIGHT = 772, TOP = 84, BOTTOM = 384, LEGEND = 450, ROW = 18 };
enum { TITLE_CHARACTERS = 72, NOTICE_CHARACTERS = 120, MOST_SIZE_TICKS = 14 };

static const char FIRST_COLOR[] = "#2458d3", SECOND_COLOR[] = "#c8401e";
static const char INK[] = "#1a1f2b", MUTED[] = "#5b6475", GRID[] = "#e4e7ec", WARNING[] = "#9a5b00";

struct picture {
    FILE *out;
    size_t count;
    const struct report *reports[2];
    double min_lines, max_lines, max_ratio, ratio_step;
    int next_row; /* where the next line of text under the plot goes */
};

static double x_of(const struct picture *picture, double lines)
{
    return LEFT + (RIGHT - LEFT) * log2(lines / picture->min_lines) /
                      log2(picture->max_lines / picture->min_lines);
}

static double y_of(const struct picture *picture, double ratio)
{
    return BOTTOM - (BOTTOM - TOP) * fmin(1, ratio / picture->max_ratio);
}

static void choose_ranges(struct picture *picture)
{
    double peak = 1e-6;
    picture->min_lines = INFINITY;
    for (size_t at = 0; at < picture->count; at++) {
        picture->min_lines = fmin(picture->min_lines, picture->reports[at]->plot_min_lines);
        picture->max_lines = fmax(picture->max_lines, picture->reports[at]->plot_max_lines);
    }
    for (size_t at = 0; at < picture->count; at++) {
        struct mrc_point top = mrc_curve_point_at(picture->reports[at]->curve, picture->min_lines);
        peak = fmax(peak, fmin(top.high, 1.5 * top.ratio));
    }
    double decade = pow(10, floor(log10(peak / 6))), part = peak / 6 / decade;
    picture->ratio_step = decade * (part <= 1 ? 1 : part <= 2 ? 2 : part <= 5 ? 5 : 10);
    picture->max_ratio = picture->ratio_step * ceil(peak / picture->ratio_step - 1e-9);
}

static void print_text(const struct picture *picture, double x, double y, const char *anchor,
                       const char *color, const char *text)
{
    fprintf(picture->out, "<text x=\"%.1f\" y=\"%.1f\" text-anchor=\"%s\" fill=\"%s\">", x, y,
            anchor, color);
    print_escaped(picture->out, text, MARKUP_ESCAPES, NOTICE_CHARACTERS);
    fputs("</text>\n", picture->out);
}

static void print_axes(const struct picture *picture)
{
    const struct report *report = picture->reports[0];
    for (int step = 0; step * picture->ratio_step < 1.001 * picture->max_ratio; step++) {
        char label[32];
        double y = y_of(picture, step * picture->ratio_step);
        snprintf(label, sizeof label, "%.3g%%", 100 * step * picture->ratio_step);
        fprintf(picture->out, "<path d=\"M%d %.1fH%d\" stroke=\"%s\"/>\n", LEFT, y, RIGHT,
                step ? GRID : MUTED);
        print_text(picture, LEFT - 8, y + 4, "end", MUTED, label);
    }
    int first = ilogb(picture->min_lines), last = ilogb(picture->max_lines);
    int stride = last - first < MOST_SIZE_TICKS ? 1 : last - first < 2 * MOST_SIZE_TICKS ? 2 : 5;
    for (int power = first; power <= last; power++) {
        double x = x_of(picture, ldexp(1, power)),
               bytes = ldexp(report->profile->line_bytes, power);
        fprintf(picture->out, "<path d=\"M%.1f %dv4\" stroke=\"%s\"/>\n", x, BOTTOM, MUTED);
        if (ilogb(bytes) % stride == 0)
            print_text(picture, x, BOTTOM + 19, "middle", MUTED, short_size_label(bytes).text);
    }
    print_text(picture, (LEFT + RIGHT) / 2.0, BOTTOM + 40, "middle", MUTED,
               mrc_profile_counts_keys(report->profile) ? "cache size in keys"
                                                        : "cache size in bytes");
}

static void print_caches(const struct picture *picture)
{
    const struct report *report = picture->reports[picture->count - 1];
    for (size_t at = 0; at < report->caches.count; at++) {
        double lines = report_lines(report, report->caches.levels[at].bytes);
        if (lines < picture->min_lines || lines > picture->max_lines)
            continue;
        fprintf(picture->out, "<path d=\"M%.1f %dV%d\" stroke=\"%s\" stroke-dasharray=\"2 3\"/>\n",
                x_of(picture, lines), TOP, BOTTOM, MUTED);
        print_text(picture, x_of(picture, lines), TOP - 7, "middle", INK,
                   report->caches.levels[at].name);
    }
}

enum edge { RATIO, LOW, HIGH };

static void print_point(const struct picture *picture, struct mrc_point point, enum edge edge)
{
    double ratio = edge == LOW ? point.low : edge == HIGH ? point.high : point.ratio;
    fprintf(picture->out, "%.1f,%.1f ", x_of(picture, point.lines), y_of(picture, ratio));
}

/* The points of a curve from one size to another, in either direction. */
static void print_points(const struct picture *picture, const struct mrc_curve *curve, double from,
                         double to, enum edge edge)
{
    print_point(picture, mrc_curve_point_at(curve, from), edge);
    for (size_t at = 0; at < curve->count; at++) {
        struct mrc_point point = curve->points[from < to ? at : curve->count - 1 - at];
        if (point.lines > fmin(from, to) && point.lines < fmax(from, to))
            print_point(picture, point, edge);
    }
    print_point(picture, mrc_curve_point_at(curve, to), edge);
}

static double last_measured(const struct picture *picture, const struct mrc_curve *curve)
{
    for (size_t at = 0; at < curve->count; at++)
        if (point_is_bound(&curve->points[at]))
            return fmin(fmax(curve->points[at].lines, picture->min_lines), picture->max_lines);
    return picture->max_lines;
}

static void print_curve(const struct picture *picture, const struct mrc_curve *curve,
                        const char *color)
{
    static const char line[] = "<polyline fill=\"none\" stroke=\"%s\" stroke-width=\"2.25\" "
                               "stroke-linejoin=\"round\"%s points=\"";
    double measured = last_measured(picture, curve);
    fprintf(picture->out, "<polygon fill=\"%s\" fill-opacity=\"0.18\" points=\"", color);
    print_points(picture, curve, picture->min_lines, picture->max_lines, HIGH);
    print_points(picture, curve, picture->max_lines, picture->min_lines, LOW);
    fputs("\"/>\n", picture->out);
    fprintf(picture->out, line, color, "");
    print_points(picture, curve, picture->min_lines, measured, RATIO);
    fputs("\"/>\n", picture->out);
    if (measured < picture->max_lines) {
        fprintf(picture->out, line, color, " stroke-dasharray=\"5 4\"");
        print_points(picture, curve, measured, picture->max_lines, RATIO);
        fputs("\"/>\n", picture->out);
    }
}

/* A notice takes as many rows as it needs, broken at spaces. Gives their number. */
static int print_notice(struct picture *picture, const struct mrc_notice *notice, bool draws)
{
    int rows = 0;
    for (const char *rest = notice->text; *rest; rows++) {
        char row[NOTICE_CHARACTERS - 10];
        int length = snprintf(row, sizeof row, "%s", rest);
        char *space = length >= (int)sizeof row ? strrchr(row, ' ') : NULL;
        if (space)
            space[1] = 0;
        rest += strlen(row);
        if (draws)
            print_text(picture, LEFT, picture->next_row += ROW, "start",
                       notice->is_warning ? WARNING : MUTED, row);
    }
    return rows;
}

static bool has_band(const struct mrc_curve *curve)
{
    for (size_t at = 0; at < curve->count; at++)
        if (curve->points[at].high > curve->points[at].low)
            return true;
    return false;
}

static void print_legend(struct picture *picture, const struct report *report, const char *color)
{
    char text[512];
    snprintf(text, sizeof text, "%s%s%s %s%s%s", picture->count > 1 ? report->path : "",
             picture->count > 1 ? ": " : "", count_label(report->summary->accesses).text,
             mrc_profile_access_noun(report->profile),
             has_band(report->curve) ? "; the band is the uncertainty" : "",
             last_measured(picture, report->curve) < picture->max_lines
                 ? "; dashes are extrapolated"
                 : "");
    picture->next_row += ROW;
    fprintf(picture->out, "<path d=\"M%d %dh18\" stroke=\"%s\" stroke-width=\"2.25\"/>\n", LEFT,
            picture->next_row - 4, color);
    print_text(picture, LEFT + 26, picture->next_row, "start", INK, text);
    const struct mrc_notice *notice;
    for (size_t at = 0; (notice = mrc_report_notice(report->results, at)); at++)
        print_notice(picture, notice, true);
}

static int height_of(struct picture *picture)
{
    int rows = 0;
    const struct mrc_notice *notice;
    for (size_t side = 0; side < picture->count; side++)
        for (size_t at = 0; (notice = mrc_report_notice(picture->reports[side]->results, at)); at++)
            rows += print_notice(picture, notice, false);
    return LEGEND + ROW * (rows + (int)picture->count);
}

static void print_heading(struct picture *picture)
{
    const struct report *report = picture->reports[picture->count - 1];
    int height = height_of(picture);
    fprintf(picture->out,
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%d\" height=\"%d\" "
            "viewBox=\"0 0 %d %d\" role=\"img\" font-family=\"sans-serif\" font-size=\"12\">\n"
            "<title>Miss-ratio curve</title>\n"
            "<rect width=\"100%%\" height=\"100%%\" fill=\"#ffffff\"/>\n"
            "<text x=\"%d\" y=\"32\" font-size=\"16\" font-weight=\"bold\" fill=\"%s\">",
            WIDTH, height, WIDTH, height, LEFT, INK);
    const char *first = report_subject(picture->reports[0]);
    bool two = strcmp(first, report_subject(report)) != 0;
    if (two) {
        print_escaped(picture->out, first, MARKUP_ESCAPES, TITLE_CHARACTERS / 2 - 4);
        fputs(" vs ", picture->out);
    }
    print_escaped(picture->out, report_subject(report), MARKUP_ESCAPES,
                  two ? TITLE_CHARACTERS / 2 - 4 : TITLE_CHARACTERS);
    fputs("</text>\n", picture->out);
    char phase[48] = "", text[128];
    if (report->options.phase)
        snprintf(phase, sizeof phase, ", in phase %ld", report->options.phase);
    snprintf(text, sizeof text, "Misses per access in a fully associative LRU cache%s", phase);
    print_text(picture, LEFT, 52, "start", MUTED, text);
}

static int print_picture(struct picture *picture, struct mrc_error *error)
{
    for (size_t at = 0; at < picture->count; at++)
        if (picture->reports[at]->empty)
            return mrc_fail(error, "no accesses were recorded, so there is no curve to draw; "
                                   "record a short run with --source full");
    picture->next_row = LEGEND - ROW;
    choose_ranges(picture);
    print_heading(picture);
    print_axes(picture);
    print_caches(picture);
    for (size_t at = 0; at < picture->count; at++) {
        const char *color = at ? SECOND_COLOR : FIRST_COLOR;
        print_curve(picture, picture->reports[at]->curve, color);
        print_legend(picture, picture->reports[at], color);
    }
    fputs("</svg>\n", picture->out);
    return 0;
}

int write_svg(FILE *out, const struct report *report, struct mrc_error *error)
{
    return print_picture(&(struct picture){.out = out, .count = 1, .reports = {report}}, error);
}

int write_svg_comparison(FILE *out, const struct report *a, const struct report *b,
                         struct mrc_error *error)
{
    return print_picture(&(struct picture){.out = out, .count = 2, .reports = {a, b}}, error);
}

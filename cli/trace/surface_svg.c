/* A surface as a picture: a map from above, in which every bin can be read, and a relief. */
#include <math.h>

#include "cli/message.h"
#include "cli/trace/surface_view.h"

enum {
    WIDTH = 1120,
    HEIGHT = 560,
    MAP_LEFT = 70,
    MAP_TOP = 84,
    MAP_WIDTH = 480,
    MAP_HEIGHT = 360,
    LEGEND_TOP = 505,
    LEGEND_STEPS = 40,
    RELIEF_LEFT = 610,
    RELIEF_BASE = 444,
    RELIEF_WIDTH = 340,
    RELIEF_SLANT = 120, /* how far right, and how far up, the longest delay lies */
    RELIEF_DEPTH = 220,
    RELIEF_HEIGHT = 140,
    MOST_TICKS = 13,
    LONGEST_SUBJECT = 90,
};

static void write_escaped(FILE *out, const char *text)
{
    for (size_t shown = 0; *text && shown < LONGEST_SUBJECT; shown++) {
        size_t length = printable_length(text);
        bool not_in_xml =
            length == 3 && text[0] == '\xef' && text[1] == '\xbf' && (text[2] | 1) == '\xbf';
        if (!length || not_in_xml)
            fputc('?', out);
        else if (*text == '<' || *text == '>' || *text == '&')
            fprintf(out, "&#%d;", *text);
        else
            fwrite(text, 1, length, out);
        text += length ? length : 1;
    }
}

/* From pale yellow through green to dark blue, darker all the way, so it also reads in grey. */
static unsigned colour_of(double shade, double light)
{
    static const uint8_t stops[][3] = {
        {250, 245, 190}, {140, 205, 165}, {40, 140, 185}, {20, 30, 100}};
    double place = fmin(fmax(shade, 0) * 3, 2.999), share = place - floor(place);
    unsigned colour = 0;
    for (int i = 0; i < 3; i++)
        colour = colour << 8 | (unsigned)(light * ((1 - share) * stops[(int)place][i] +
                                                   share * stops[(int)place + 1][i]));
    return colour;
}

static void write_label(FILE *out, double x, double y, const char *anchor, const char *text)
{
    fprintf(out, "<text x='%.1f' y='%.1f' text-anchor='%s'>%s</text>\n", x, y, anchor, text);
}

static int stride_count(const struct surface_view *view)
{
    return view->last_stride - view->first_stride + 1;
}

static void write_stride_axis(FILE *out, const struct surface_view *view, double left, double width,
                              double y, int most_ticks)
{
    int strides = stride_count(view), every = (strides + most_ticks - 1) / most_ticks;
    for (int stride = view->first_stride; stride <= view->last_stride; stride++)
        if (stride % every == 0)
            write_label(out, left + (stride - view->first_stride + 0.5) * width / strides, y + 16,
                        "middle", bin_top_label(stride).text);
    write_label(out, left + width / 2, y + 36, "middle", "stride (words)");
}

static bool has_tick(const struct surface_view *view, int delay)
{
    return (delay - 1) % ((view->surface->highest_delay + MOST_TICKS - 1) / MOST_TICKS) == 0;
}

static void write_map(FILE *out, const struct surface_view *view)
{
    int delays = view->surface->highest_delay;
    double width = (double)MAP_WIDTH / stride_count(view), height = (double)MAP_HEIGHT / delays;
    fprintf(out, "<rect x='%d' y='%d' width='%d' height='%d' fill='#f3f3f3'/>\n", MAP_LEFT, MAP_TOP,
            MAP_WIDTH, MAP_HEIGHT);
    for (int delay = 1; delay <= delays; delay++) {
        double y = MAP_TOP + (delays - delay) * height;
        if (has_tick(view, delay))
            write_label(out, MAP_LEFT - 6, y + height / 2 + 4, "end", bin_top_label(delay).text);
        for (int stride = view->first_stride; stride <= view->last_stride; stride++) {
            struct mrc_surface_bin bin = mrc_surface_bin(view->surface, view->kind, stride, delay);
            if (surface_shade(view, bin) < 0)
                continue;
            fprintf(out,
                    "<rect class='bin' x='%.1f' y='%.1f' width='%.1f' height='%.1f' fill='#%06x'>"
                    "<title>stride %s, delay %s: %.3g%%",
                    MAP_LEFT + (stride - view->first_stride) * width, y, width - 0.5, height - 0.5,
                    colour_of(surface_shade(view, bin), 1), bin_range_label(stride).text,
                    bin_range_label(delay).text, 100 * bin.value);
            if (!bin.exact)
                fprintf(out, " (%.3g%% to %.3g%%)", 100 * bin.low, 100 * bin.high);
            fputs("</title></rect>\n", out);
        }
    }
    write_stride_axis(out, view, MAP_LEFT, MAP_WIDTH, MAP_TOP + MAP_HEIGHT, MOST_TICKS);
    fprintf(out,
            "<text transform='translate(20 %d) rotate(-90)' text-anchor='middle'>delay "
            "(distinct words)</text>\n",
            MAP_TOP + MAP_HEIGHT / 2);
}

static void write_legend(FILE *out, const struct surface_view *view)
{
    for (int step = 0; step < LEGEND_STEPS; step++)
        fprintf(out, "<rect x='%d' y='%d' width='%d' height='12' fill='#%06x'/>\n",
                MAP_LEFT + step * MAP_WIDTH / LEGEND_STEPS, LEGEND_TOP, MAP_WIDTH / LEGEND_STEPS,
                colour_of((step + 0.5) / LEGEND_STEPS, 1));
    for (int quarter = 0; quarter <= 4; quarter++) {
        char text[32];
        snprintf(text, sizeof text, "%.3g%%", 100 * surface_value_of_shade(view, quarter / 4.0));
        write_label(out, MAP_LEFT + quarter * MAP_WIDTH / 4.0, LEGEND_TOP + 28, "middle", text);
    }
}

/* A parallelogram from a corner and two sides. */
static void write_face(FILE *out, double x, double y, const double one[2], const double other[2],
                       unsigned colour)
{
    fprintf(out, "<path d='M%.1f %.1fl%.1f %.1f %.1f %.1f %.1f %.1fz' fill='#%06x'/>", x, y, one[0],
            one[1], other[0], other[1], -one[0], -one[1], colour);
}

/* From the back to the front and from left to right, so that nearer bars cover further ones. */
static void write_relief(FILE *out, const struct surface_view *view)
{
    int delays = view->surface->highest_delay;
    const double across[2] = {(double)RELIEF_WIDTH / stride_count(view), 0};
    const double back[2] = {(double)RELIEF_SLANT / delays, -(double)RELIEF_DEPTH / delays};
    write_face(out, RELIEF_LEFT, RELIEF_BASE, (double[]){RELIEF_WIDTH, 0},
               (double[]){RELIEF_SLANT, -RELIEF_DEPTH}, 0xf3f3f3);
    for (int delay = delays; delay >= 1; delay--) {
        double x = RELIEF_LEFT + (delay - 1) * back[0], y = RELIEF_BASE + (delay - 1) * back[1];
        for (int stride = view->first_stride; stride <= view->last_stride; stride++) {
            struct mrc_surface_bin bin = mrc_surface_bin(view->surface, view->kind, stride, delay);
            double shade = surface_shade(view, bin),
                   left = x + (stride - view->first_stride) * across[0];
            if (shade < 0)
                continue;
            const double up[2] = {0, -RELIEF_HEIGHT * bin.value / surface_value_of_shade(view, 1)};
            if (up[1] < -0.2) {
                write_face(out, left, y, across, up, colour_of(shade, 0.85));
                write_face(out, left + across[0], y, back, up, colour_of(shade, 0.7));
            }
            write_face(out, left, y + up[1], across, back, colour_of(shade, 1));
        }
        if (has_tick(view, delay))
            write_label(out, x + RELIEF_WIDTH + back[0] + 8, y + back[1] / 2 + 4, "start",
                        bin_top_label(delay).text);
    }
    write_stride_axis(out, view, RELIEF_LEFT, RELIEF_WIDTH, RELIEF_BASE, MOST_TICKS * 2 / 3);
    write_label(out, WIDTH - 20, RELIEF_BASE - RELIEF_DEPTH / 3.0, "end", "delay");
    write_label(out, RELIEF_LEFT + RELIEF_WIDTH / 2.0, LEGEND_TOP + 28, "middle",
                "The same bins, with heights to a linear scale");
}

void surface_write_svg(FILE *out, const struct surface_view *view)
{
    fprintf(out,
            "<svg xmlns='http://www.w3.org/2000/svg' width='%d' height='%d' viewBox='0 0 %d %d' "
            "font-family='sans-serif' font-size='12' fill='#222'>\n"
            "<rect width='100%%' height='100%%' fill='white'/>\n"
            "<text x='%d' y='32' font-size='17' font-weight='bold'>%s of ",
            WIDTH, HEIGHT, WIDTH, HEIGHT, MAP_LEFT, view->title);
    write_escaped(out, view->subject);
    fputs("</text>\n", out);
    write_label(out, MAP_LEFT, 54, "start", view->details);
    write_map(out, view);
    write_legend(out, view);
    write_relief(out, view);
    fputs("</svg>\n", out);
}

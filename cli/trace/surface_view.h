/* One surface, ready to be written in any format. */
#ifndef CLI_TRACE_SURFACE_VIEW_H
#define CLI_TRACE_SURFACE_VIEW_H

#include "analysis/surface/surface.h"
#include "cli/trace/rows.h"
#include "cli/values.h"

struct surface_view {
    const struct mrc_surface *surface;
    enum mrc_surface_kind kind;
    const char *kind_name, *title, *subject;
    char details[360];
    unsigned word_bytes;
    uint64_t cache_bytes, line_bytes, ways; /* all 0 without a cache */
    json_t *trace;                          /* how it was read, or NULL; the view's owner's */

    /* The pictures leave out the strides that are too low to see at any delay. */
    int first_stride, last_stride;
    double peak;
};

/* Fills in the details, the range of strides and the peak. */
void surface_view_prepare(struct surface_view *view);
/* A bin's place on the colour scale, from 0 to 1; negative if it is empty or below the scale. */
double surface_shade(const struct surface_view *view, struct mrc_surface_bin bin);
/* The height that has a shade. */
double surface_value_of_shade(const struct surface_view *view, double shade);
/* The far end of a bin, such as -4K; and its range, such as "5 to 8". */
struct label bin_top_label(int label);
struct label bin_range_label(int label);

void surface_write_text(FILE *out, const struct surface_view *view);
void surface_write_svg(FILE *out, const struct surface_view *view);
/* Gives -1 when memory runs out. */
int surface_write_rows(FILE *out, const struct surface_view *view, enum rows_format format);

#endif

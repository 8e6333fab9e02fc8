#include "cli/diff/comparison.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

const char *const METRIC_NAMES[] = {"ratio", "misses", NULL};
const char *const VERDICT_NAMES[] = {"same", "better", "worse", "unknown", NULL};

/* A curve's band does not cover its count of accesses, which a sampled run knows only to
 * within about this factor on a busy machine. */
static const double SAMPLED_COUNT_ERROR = 1.4;
/* Sampling moves a cliff sideways by about this factor, which at the cliff is a large height. */
static const double SAMPLED_SIZE_ERROR = 1.125;
/* Of the larger total: rows that moved less are not listed. */
static const double NOTABLE_MOVE = 0.01;
static const double OTHER_WORK = 0.25;

double relative_change(double before, double after)
{
    return after == before ? 0 : (after - before) / before;
}

static double scale_of(const struct comparison *comparison, enum side side)
{
    return comparison->options.metric == METRIC_MISSES ? comparison->reports[side]->summary.accesses
                                                       : 1;
}

struct band {
    double low, high;
};

static double count_error(const struct report *report)
{
    return report->summary.samples > 0 ? SAMPLED_COUNT_ERROR : 1;
}

static struct band band_of(const struct comparison *comparison, enum side side, double lines)
{
    const struct report *report = comparison->reports[side];
    double slack = report->summary.samples > 0 ? SAMPLED_SIZE_ERROR : 1;
    double error = comparison->options.metric == METRIC_MISSES ? count_error(report) : 1;
    double scale = scale_of(comparison, side);
    return (struct band){mrc_curve_point_at(report->curve, lines * slack).low * scale / error,
                         mrc_curve_point_at(report->curve, lines / slack).high * scale * error};
}

static struct size_change compare_at(const struct comparison *comparison, double lines)
{
    const struct comparison_options *options = &comparison->options;
    struct size_change change = {.lines = lines};
    for (enum side side = SIDE_A; side < SIDES; side++) {
        change.points[side] = mrc_curve_point_at(comparison->reports[side]->curve, lines);
        change.values[side] = change.points[side].ratio * scale_of(comparison, side);
    }
    struct band a = band_of(comparison, SIDE_A, lines), b = band_of(comparison, SIDE_B, lines);
    double least_gap = options->noise_floor * scale_of(comparison, SIDE_A);
    if (b.low - a.high > least_gap) {
        change.verdict = VERDICT_WORSE;
        change.least_rise = relative_change(a.high, b.low);
        change.is_regression = options->has_limit && change.least_rise > options->limit;
    } else if (a.low - b.high > least_gap) {
        change.verdict = VERDICT_BETTER;
    } else if (point_is_bound(&change.points[SIDE_A]) || point_is_bound(&change.points[SIDE_B])) {
        change.verdict = fmax(a.high, b.high) > least_gap ? VERDICT_UNKNOWN : VERDICT_SAME;
    }
    return change;
}

static int compare_sizes(struct comparison *comparison)
{
    const struct report *a = comparison->reports[SIDE_A], *b = comparison->reports[SIDE_B];
    const struct report *longer = a->size_count > b->size_count ? a : b;
    bool given = a->options.size_count || a->options.all_sizes;
    size_t count = given
                       ? longer->size_count
                       : (size_t)(ilogb(comparison->max_lines) - ilogb(comparison->min_lines) + 1);
    comparison->sizes = calloc(count, sizeof *comparison->sizes);
    if (!comparison->sizes)
        return -1;
    comparison->size_count = count;
    for (size_t at = 0; at < count; at++) {
        comparison->sizes[at] = compare_at(
            comparison, given ? longer->sizes[at] : ldexp(comparison->min_lines, (int)at));
        comparison->regression_count += comparison->sizes[at].is_regression;
    }
    return 0;
}

static int change_rank(const struct size_change *change)
{
    return change->is_regression
               ? 2
               : change->verdict == VERDICT_WORSE || change->verdict == VERDICT_BETTER;
}

/* The largest of the sizes that changed, among those that the user named or else the machine's
 * caches. A regression is explained at a size where it shows. */
static double choose_blame_size(const struct comparison *comparison)
{
    const struct report *report = comparison->reports[SIDE_B];
    struct size_change best = {.lines = report->blame_lines};
    if (report->options.blame_bytes)
        return best.lines;
    for (size_t at = 0; at < report->caches.count && !report->options.size_count; at++) {
        double lines = fmax(1, report_lines(report, report->caches.levels[at].bytes));
        struct size_change change = compare_at(comparison, lines);
        if (change_rank(&change) && change_rank(&change) >= change_rank(&best))
            best = change;
    }
    for (size_t at = comparison->size_count; at-- > 0;)
        if (change_rank(&comparison->sizes[at]) > change_rank(&best))
            best = comparison->sizes[at];
    return best.lines;
}

static double move_of(const struct moved_row *row)
{
    return fabs(row->values[SIDE_B] - row->values[SIDE_A]);
}

static int by_name(const void *a, const void *b)
{
    return strcmp(((const struct moved_row *)a)->name, ((const struct moved_row *)b)->name);
}

static int by_move(const void *a, const void *b)
{
    return move_of(a) != move_of(b) ? (move_of(a) < move_of(b) ? 1 : -1) : by_name(a, b);
}

static double value_of(const struct comparison *comparison, enum side side, double misses)
{
    return misses / comparison->reports[side]->summary.accesses * scale_of(comparison, side);
}

/* Rows match by name alone, because the two builds may be called differently. */
static void join_rows(struct comparison *comparison, size_t count)
{
    struct moved_row *rows = comparison->moved;
    double total = fmax(value_of(comparison, SIDE_A, comparison->tables[SIDE_A].misses),
                        value_of(comparison, SIDE_B, comparison->tables[SIDE_B].misses));
    qsort(rows, count, sizeof *rows, by_name);
    for (size_t at = 0; at < count; at++) {
        bool goes_on = at + 1 < count && !by_name(&rows[at], &rows[at + 1]);
        for (enum side side = SIDE_A; side < SIDES; side++) {
            if (goes_on)
                rows[at + 1].misses[side] += rows[at].misses[side];
            rows[at].values[side] = value_of(comparison, side, rows[at].misses[side]);
        }
        if (!goes_on && move_of(&rows[at]) > NOTABLE_MOVE * total)
            rows[comparison->moved_count++] = rows[at];
    }
    qsort(rows, comparison->moved_count, sizeof *rows, by_move);
}

static int compare_blame(struct comparison *comparison)
{
    struct blame_table *tables = comparison->tables;
    for (enum side side = SIDE_A; side < SIDES; side++) {
        const struct report *report = comparison->reports[side];
        if (blame_table_build(&tables[side], report->profile, &report->summary, report->curve,
                              comparison->by, comparison->blame_lines))
            return -1;
    }
    comparison->moved =
        calloc(tables[SIDE_A].count + tables[SIDE_B].count, sizeof(struct moved_row));
    if (!comparison->moved)
        return -1;
    size_t count = 0;
    for (enum side side = SIDE_A; side < SIDES; side++) {
        for (size_t at = 0; at < tables[side].count; at++, count++) {
            comparison->moved[count].name = tables[side].rows[at].name;
            comparison->moved[count].misses[side] = tables[side].rows[at].misses;
        }
    }
    join_rows(comparison, count);
    return 0;
}

int comparison_build(struct comparison *comparison, const struct report *a, const struct report *b,
                     const struct comparison_options *options)
{
    *comparison = (struct comparison){
        .reports = {a, b},
        .options = *options,
        .min_lines = fmin(a->plot_min_lines, b->plot_min_lines),
        .max_lines = fmax(a->plot_max_lines, b->plot_max_lines),
        .by = a->options.by ? a->options.by : BY_FUNCTION,
    };
    if (compare_sizes(comparison))
        return -1;
    comparison->blame_lines = choose_blame_size(comparison);
    if (!a->summary.blame_count || !b->summary.blame_count || !compare_blame(comparison))
        return 0;
    comparison_free(comparison);
    return -1;
}

void comparison_free(struct comparison *comparison)
{
    blame_table_free(&comparison->tables[SIDE_A]);
    blame_table_free(&comparison->tables[SIDE_B]);
    free(comparison->sizes);
    free(comparison->moved);
    *comparison = (struct comparison){0};
}

const char *comparison_caveat(const struct comparison *comparison)
{
    const struct report *a = comparison->reports[SIDE_A], *b = comparison->reports[SIDE_B];
    double error = count_error(a) * count_error(b);
    double factor = exp(fabs(log(a->summary.accesses / b->summary.accesses)));
    if (comparison->options.metric == METRIC_MISSES)
        return error > 1 ? "Sampled counts are rough, so only large changes in them are clear. "
                           "Record with --source full for exact ones."
                         : NULL;
    if (factor < fmax(error, 1 + OTHER_WORK))
        return NULL;
    return "The runs differ in their number of accesses. If they did the same work, compare their "
           "total misses with --metric misses.";
}

/* The code or data whose misses changed between two reports. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "analysis/report/comparison.h"
#include "analysis/report/rows.h"
#include "base/options.h"

/* Of the larger total: rows that moved less are not listed. */
static const double NOTABLE_MOVE = 0.01;

/* What each side's misses are divided by, to give the metric. */
struct divisors {
    double before, after;
};

static double move_of(const struct mrc_row *row, const struct divisors *divisors)
{
    return fabs(row->misses / divisors->after - row->misses_before / divisors->before);
}

static int by_name(const void *a, const void *b)
{
    return strcmp(((const struct mrc_row *)a)->name, ((const struct mrc_row *)b)->name);
}

static int by_move(const void *a, const void *b, void *divisors)
{
    double more = move_of(b, divisors) - move_of(a, divisors);
    return more ? (more > 0) - (more < 0) : by_name(a, b);
}

/* Hands the rows of `before` over to `rows`. Their frames would be those of another run. */
static int take_over(struct mrc_rows *rows, struct mrc_rows *before)
{
    size_t after_count = rows->count;
    struct mrc_row_entry *entries =
        reallocarray(rows->entries, after_count + before->count + 1, sizeof *entries);
    if (!entries)
        return -1;
    memcpy(entries + after_count, before->entries, before->count * sizeof *entries);
    *rows = (struct mrc_rows){.count = after_count + before->count, .entries = entries};
    before->count = 0;
    for (size_t at = 0; at < rows->count; at++) {
        struct mrc_row old = entries[at].row, *row = &entries[at].row;
        *row = (struct mrc_row){.name = old.name, .where = old.where};
        *(at < after_count ? &row->misses : &row->misses_before) = old.misses;
    }
    return 0;
}

/* Rows match by name alone, because the two builds may be called differently. */
static void join(struct mrc_rows *rows, struct divisors divisors)
{
    size_t count = rows->count;
    double before = 0, after = 0;
    for (size_t at = 0; at < count; at++) {
        before += rows->entries[at].row.misses_before / divisors.before;
        after += rows->entries[at].row.misses / divisors.after;
    }
    qsort(rows->entries, count, sizeof *rows->entries, by_name);
    rows->count = 0;
    for (size_t at = 0; at < count; at++) {
        struct mrc_row *row = &rows->entries[at].row, *next = &rows->entries[at + 1].row;
        bool goes_on = at + 1 < count && !by_name(row, next);
        if (goes_on) {
            next->misses += row->misses;
            next->misses_before += row->misses_before;
        }
        if (!goes_on && move_of(row, &divisors) > NOTABLE_MOVE * fmax(before, after))
            rows->entries[rows->count++].row = *row;
        else
            mrc_row_free(row);
    }
    qsort_r(rows->entries, rows->count, sizeof *rows->entries, by_move, &divisors);
}

static double divisor_of(const struct mrc_comparison *comparison, const struct mrc_report *report,
                         size_t phase)
{
    double accesses = mrc_report_locality(report, phase)->summary.accesses;
    return comparison->options.metric == MRC_METRIC_RATIO && accesses > 0 ? accesses : 1;
}

static int check_grouping(const struct mrc_comparison *comparison, enum mrc_grouping by,
                          struct mrc_error *error)
{
    if (by >= MRC_BY_THREAD && by <= MRC_BY_FIELD)
        return mrc_fail(error, "runs are compared by function, line, object or pair");
    if (!comparison->before->chosen.summary.blame_count ||
        !comparison->after->chosen.summary.blame_count)
        return mrc_fail(error, "one of the runs does not say which code and data missed");
    return 0;
}

struct mrc_rows *mrc_comparison_rows(const struct mrc_comparison *comparison,
                                     const struct mrc_rows_options *options,
                                     struct mrc_error *error)
{
    struct mrc_rows_options known;
    if (mrc_copy_options(&known, sizeof known, options, error) ||
        check_grouping(comparison, known.by, error))
        return NULL;
    struct mrc_rows *before = mrc_report_rows(comparison->before, options, error);
    struct mrc_rows *rows = before ? mrc_report_rows(comparison->after, options, error) : NULL;
    if (rows && take_over(rows, before)) {
        mrc_rows_free(rows);
        rows = NULL;
        mrc_fail(error, "out of memory");
    }
    mrc_rows_free(before);
    if (rows)
        join(rows, (struct divisors){divisor_of(comparison, comparison->before, known.phase),
                                     divisor_of(comparison, comparison->after, known.phase)});
    return rows;
}

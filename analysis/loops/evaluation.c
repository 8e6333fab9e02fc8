#include "analysis/loops/evaluation.h"

#include <stdlib.h>

#include "analysis/loops/memory.h"

/* Families, and rows that are only bounds, share a row while they end within this factor. */
static const double SAME_ROW = 1.0625;

/* Numbers that the steps reuse, so as not to allocate. */
struct scratch {
    mpq_t value;
    const int64_t *point;
};

static void add_terms(struct scratch *scratch, const struct loop_terms *terms, mpq_t count,
                      mpq_t moment)
{
    for (const struct loop_term *term = terms->items; term != terms->items + terms->count; term++) {
        if (!system_holds_at(&term->guard, scratch->point))
            continue;
        poly_value(scratch->value, &term->count, scratch->point);
        mpq_add(count, count, scratch->value);
        if (term->moment.count) {
            poly_value(scratch->value, &term->moment, scratch->point);
            mpq_add(moment, moment, scratch->value);
        }
    }
}

static bool any_term_applies(const struct loop_terms *terms, const int64_t *point)
{
    for (size_t i = 0; i < terms->count; i++)
        if (terms->items[i].count.count && system_holds_at(&terms->items[i].guard, point))
            return true;
    return false;
}

/* The candidate furthest in the direction of `sign`, unless `limit` is nearer: then NULL. */
static const struct polynomial *extreme(struct scratch *scratch,
                                        const struct loop_polynomials *candidates, int sign,
                                        const mpq_t limit, mpq_t result)
{
    const struct polynomial *best = NULL;
    for (size_t i = 0; i < candidates->count; i++) {
        poly_value(scratch->value, &candidates->items[i], scratch->point);
        int order = mpq_cmp(scratch->value, result);
        if (!best || (sign > 0 ? order > 0 : order < 0)) {
            best = &candidates->items[i];
            mpq_swap(result, scratch->value);
        }
    }
    int order = mpq_cmp(result, limit);
    if (best && (sign > 0 ? order <= 0 : order >= 0))
        return best;
    mpq_set(result, limit);
    return NULL;
}

static void evaluate_span(struct scratch *scratch, const mpq_t accesses, struct loop_span *span)
{
    const struct loop_family *family = span->family;
    mpq_inits(span->count, span->moment, span->low, span->high, NULL);
    add_terms(scratch, &family->totals, span->count, span->moment);
    if (family->dimensions) {
        mpq_set_ui(span->high, 1, 1);
        span->low_formula = extreme(scratch, &family->lows, -1, span->high, span->low);
        span->high_formula = extreme(scratch, &family->highs, 1, accesses, span->high);
    } else {
        span->low_formula = span->high_formula = &family->interval;
        poly_value(span->high, &family->interval, scratch->point);
        mpq_set(span->low, span->high);
        mpq_mul(span->moment, span->count, span->high);
    }
}

static int by_high(const void *left, const void *right)
{
    const struct loop_span *a = left, *b = right;
    int order = mpq_cmp(a->high, b->high);
    if (!order)
        order = b->family->dimensions - a->family->dimensions;
    if (!order)
        order = poly_compare(&a->family->interval, &b->family->interval);
    return order ? order : (a->family > b->family) - (a->family < b->family);
}

static void mark_exact_spans(struct loop_evaluation *evaluation)
{
    mpq_srcptr lowest_later = NULL;
    for (size_t i = evaluation->span_count; i--;) {
        struct loop_span *span = &evaluation->spans[i];
        span->exact = !lowest_later || mpq_cmp(lowest_later, span->high) > 0;
        if (!lowest_later || mpq_cmp(span->low, lowest_later) < 0)
            lowest_later = span->low;
    }
}

static bool same_interval(const struct loop_span *a, const struct loop_span *b)
{
    return !a->family->dimensions && !b->family->dimensions &&
           !poly_compare(&a->family->interval, &b->family->interval);
}

static bool joins(const struct loop_row *row, const struct loop_span *span)
{
    if (same_interval(row->last, span))
        return true;
    bool vague = !row->exact || (!row->single && span->family->dimensions);
    return vague && mpq_get_d(span->high) <= SAME_ROW * mpq_get_d(row->first->high);
}

static struct loop_row *row_for(struct loop_evaluation *evaluation, const struct loop_span *span)
{
    struct loop_row *row = evaluation->row_count ? &evaluation->rows[evaluation->row_count - 1] : 0;
    if (row && joins(row, span)) {
        row->single &= same_interval(row->last, span);
        if (mpq_cmp(span->low, row->lowest->low) < 0)
            row->lowest = span;
    } else {
        row = LOOP_APPEND(evaluation->rows, evaluation->row_count);
        row->first = row->lowest = span;
        row->single = !span->family->dimensions;
    }
    row->last = span;
    row->exact = span->exact;
    return row;
}

/* The recursion in closed form: the working set of a window is the mean of min(interval, window).
 * Returns whether the counts add up to the accesses and the RI-sum test passes. */
static bool run_recursion(struct loop_evaluation *evaluation)
{
    double accesses = mpq_get_d(evaluation->accesses);
    mpq_t left, moment;
    mpq_inits(left, moment, NULL);
    mpq_set(left, evaluation->accesses);
    for (size_t i = 0; i < evaluation->span_count; i++) {
        const struct loop_span *span = &evaluation->spans[i];
        struct loop_row *row = row_for(evaluation, span);
        mpq_sub(left, left, span->count);
        mpq_add(moment, moment, span->moment);
        row->portion += mpq_get_d(span->count) / accesses;
        if (span->family->imaginary) {
            mpq_add(evaluation->data_lines, evaluation->data_lines, span->count);
            row->imaginary_portion += mpq_get_d(span->count) / accesses;
        }
        row->cache_lines = (mpq_get_d(moment) + mpq_get_d(span->high) * mpq_get_d(left)) / accesses;
        row->repeat_miss_ratio = mpq_get_d(left) / accesses;
        row->miss_ratio = (mpq_get_d(left) + mpq_get_d(evaluation->data_lines)) / accesses;
    }
    bool sound = !mpq_sgn(left);
    mpq_mul(left, evaluation->accesses, evaluation->data_lines);
    sound &= evaluation->derivation->partial || mpq_equal(left, moment);
    mpq_clears(left, moment, NULL);
    return sound;
}

static void evaluate_spans(struct loop_evaluation *evaluation)
{
    const struct loop_derivation *derivation = evaluation->derivation;
    struct scratch scratch = {.point = evaluation->quotients};
    mpq_init(scratch.value);
    add_terms(&scratch, &derivation->accesses, evaluation->accesses, NULL);
    evaluation->spans = loop_allocate(derivation->family_count * sizeof *evaluation->spans);
    for (size_t i = 0; i < derivation->family_count; i++) {
        if (!any_term_applies(&derivation->families[i].totals, scratch.point))
            continue;
        struct loop_span *span = &evaluation->spans[evaluation->span_count++];
        span->family = &derivation->families[i];
        evaluate_span(&scratch, evaluation->accesses, span);
    }
    mpq_clear(scratch.value);
    qsort(evaluation->spans, evaluation->span_count, sizeof *evaluation->spans, by_high);
    mark_exact_spans(evaluation);
}

struct loop_evaluation *loop_evaluate(const struct loop_derivation *derivation,
                                      const struct loop_sizes *sizes, struct mrc_error *error)
{
    const char *path = derivation->kernel->path;
    struct loop_evaluation *evaluation = loop_allocate(sizeof *evaluation);
    evaluation->derivation = derivation;
    mpq_inits(evaluation->accesses, evaluation->data_lines, NULL);
    if (!loop_quotients(derivation, sizes, evaluation->quotients)) {
        mrc_fail(error, "%s: these sizes lie outside the class that was derived", path);
    } else {
        evaluate_spans(evaluation);
        if (!mpq_sgn(evaluation->accesses))
            mrc_fail(error, "%s makes no access at these sizes; check its bounds", path);
        else if (!run_recursion(evaluation))
            mrc_fail(error,
                     "%s: the RI-sum test failed, so no result is shown. This is a bug in "
                     "mrcprof; please report it with the kernel",
                     path);
        else
            return evaluation;
    }
    loop_evaluation_free(evaluation);
    return NULL;
}

void loop_evaluation_free(struct loop_evaluation *evaluation)
{
    if (!evaluation)
        return;
    for (size_t i = 0; i < evaluation->span_count; i++) {
        struct loop_span *span = &evaluation->spans[i];
        mpq_clears(span->count, span->moment, span->low, span->high, NULL);
    }
    mpq_clears(evaluation->accesses, evaluation->data_lines, NULL);
    loop_release(evaluation->spans);
    loop_release(evaluation->rows);
    loop_release(evaluation);
}

#include "analysis/models/forecast.h"

#include <math.h>
#include <stdlib.h>

/* More dimensions bring more patterns, which fit anything a little better: they must earn it. */
#define DIMENSION_PENALTY 1.25

/* The runs in order of their distance from the size predicted. */
static struct mrc_training nearest_first(const struct mrc_forecast *forecast)
{
    struct mrc_training training = {0};
    for (const struct mrc_run *run = forecast->runs; run < forecast->runs + forecast->count;
         run++) {
        if (run == forecast->left_out)
            continue;
        size_t at = training.count++;
        for (; at && fabs(log(training.runs[at - 1]->size / forecast->size)) >=
                         fabs(log(run->size / forecast->size));
             at--)
            training.runs[at] = training.runs[at - 1];
        training.runs[at] = run;
    }
    return training;
}

const struct mrc_run *mrc_standard_run(const struct mrc_forecast *forecast)
{
    return nearest_first(forecast).runs[0];
}

static int fit(struct mrc_patterns *patterns, struct mrc_training training, enum mrc_method method,
               int dimensions)
{
    if (method == MRC_METHOD_SINGLE)
        training.count = 2;
    if (method == MRC_METHOD_SINGLE || method == MRC_METHOD_REGRESSION)
        return mrc_fit_single_model(patterns, &training, dimensions);
    enum mrc_binning binning = method == MRC_METHOD_MULTI_LOG          ? MRC_BINS_LOGARITHMIC
                               : method == MRC_METHOD_MULTI_LOG_LINEAR ? MRC_BINS_LOG_LINEAR
                                                                       : MRC_BINS_REFERENCE;
    return mrc_fit_multi_model(patterns, &training, binning, dimensions);
}

static int fit_best_dimensions(struct mrc_patterns *best, const struct mrc_training *training,
                               enum mrc_method method, int *dimensions)
{
    if (*dimensions)
        return fit(best, *training, method, *dimensions);
    struct mrc_patterns fits[3] = {0};
    int status = 0, chosen = 0;
    for (int at = 0; at < 3; at++) {
        status |= fit(&fits[at], *training, method, at + 1);
        if (fits[at].residual * DIMENSION_PENALTY + 1e-9 < fits[chosen].residual)
            chosen = at;
    }
    for (int at = 0; at < 3; at++)
        if (at != chosen)
            free(fits[at].components);
    *best = fits[chosen];
    *dimensions = chosen + 1;
    return status;
}

/* Patterns say nothing of first accesses. The two nearest runs give the totals: data grow in a
 * line, and accesses as a power of the input. */
static void predict_totals(struct mrc_prediction *prediction, const struct mrc_training *training,
                           double size, double *cold)
{
    const struct mrc_run *near = training->runs[0], *far = training->runs[1];
    double steps = log(size / near->size) / log(near->size / far->size);
    double along = (size - near->size) / (near->size - far->size);
    double accesses = near->accesses * pow(near->accesses / far->accesses, steps);
    double data = near->data_lines + along * (near->data_lines - far->data_lines);
    double near_cold = near->signature.cold * near->accesses;
    double first = near_cold + along * (near_cold - far->signature.cold * far->accesses);
    /* Nothing shrinks as the input grows, nor faster than it does. */
    double least = fmin(1, size / near->size);
    prediction->data_lines = fmin(fmax(data, fmax(1, least * near->data_lines)), 0x1p54);
    prediction->accesses = fmin(fmax(accesses, prediction->data_lines), 0x1p100);
    if (size > near->size)
        prediction->accesses = fmax(prediction->accesses, near->accesses);
    *cold = fmin(1, fmax(first, least * near_cold) / prediction->accesses);
}

static int draw_curve(struct mrc_prediction *prediction, const struct mrc_patterns *patterns,
                      const struct mrc_training *training, const struct mrc_forecast *forecast)
{
    const struct mrc_run *standard = training->runs[0];
    double growth = forecast->size / standard->size, cold;
    predict_totals(prediction, training, forecast->size, &cold);
    double longest = forecast->data_known
                         ? prediction->data_lines
                         : 2 * fmax(growth, 1) * mrc_distance_of(&standard->signature, 0);
    struct mrc_curve *curve = &prediction->curve;
    if (mrc_curve_init_grid(curve, MRC_PREDICTED_K, (uint64_t)fmin(longest + 1, 0x1p55)))
        return -1;
    mrc_apply_patterns(patterns, &standard->signature, growth, curve);
    for (struct mrc_point *point = curve->points; point < curve->points + curve->count; point++) {
        bool holds_all = point->lines >= longest || point == &curve->points[curve->count - 1];
        point->ratio = cold + (1 - cold) * (holds_all ? 0 : fmin(point->ratio, 1));
        point->low = point->high = point->ratio;
    }
    return 0;
}

int mrc_forecast(struct mrc_prediction *prediction, const struct mrc_forecast *forecast,
                 enum mrc_method method)
{
    struct mrc_training training = nearest_first(forecast);
    struct mrc_patterns patterns = {0};
    *prediction = (struct mrc_prediction){.method = method, .dimensions = forecast->dimensions};
    int status = training.count < 2 ||
                 fit_best_dimensions(&patterns, &training, method, &prediction->dimensions) ||
                 draw_curve(prediction, &patterns, &training, forecast);
    for (size_t at = 0; at < patterns.count; at++) {
        const struct mrc_component *part = &patterns.components[at];
        prediction->pattern_shares[part->pattern] +=
            part->weight * (part->high_rank - part->low_rank);
    }
    free(patterns.components);
    return -status;
}

#include "analysis/loops/forecast.h"

#include <math.h>

#include "analysis/loops/memory.h"
#include "analysis/loops/phases.h"

static void free_phases(struct loop_forecast *forecast)
{
    for (size_t i = 0; i < forecast->phase_count; i++)
        loop_distribution_free(&forecast->phases[i].distribution);
    loop_release(forecast->phases);
    forecast->phases = NULL;
    forecast->phase_count = 0;
}

static void add_phase(struct loop_forecast *forecast, const struct loop_stretch *stretch,
                      size_t stretch_count)
{
    struct loop_derivation *part = loop_derive_stretch(forecast->evaluation, stretch);
    struct loop_evaluation *evaluation =
        part ? loop_evaluate(part, &(struct loop_sizes){0}, NULL) : NULL;
    struct loop_phase phase = {0};
    if (evaluation &&
        !loop_distribute(evaluation, 0.25 / (double)stretch_count, &phase.distribution, NULL)) {
        phase.accesses = mpq_get_d(evaluation->accesses);
        *LOOP_APPEND(forecast->phases, forecast->phase_count) = phase;
    }
    loop_evaluation_free(evaluation);
    loop_derivation_free(part);
}

int loop_forecast_init(struct loop_forecast *forecast, const struct loop_evaluation *evaluation,
                       struct mrc_error *error)
{
    *forecast = (struct loop_forecast){.evaluation = evaluation};
    if (loop_distribute(evaluation, 1, &forecast->whole, error))
        return -1;
    struct loop_stretch *stretches;
    size_t count = loop_find_stretches(evaluation, &stretches);
    for (size_t i = 0; count > 1 && i < count; i++)
        add_phase(forecast, &stretches[i], count);
    loop_release(stretches);

    double missing = mpq_get_d(evaluation->accesses);
    for (size_t i = 0; i < forecast->phase_count; i++)
        missing -= forecast->phases[i].accesses;
    if (forecast->phase_count < 2 || fabs(missing) > 1e-12 * mpq_get_d(evaluation->accesses))
        free_phases(forecast);
    forecast->sampled = !forecast->whole.exact;
    for (size_t i = 0; i < forecast->phase_count; i++)
        forecast->sampled |= !forecast->phases[i].distribution.exact;
    return 0;
}

void loop_forecast_free(struct loop_forecast *forecast)
{
    free_phases(forecast);
    loop_distribution_free(&forecast->whole);
}

double loop_forecast_at(const struct loop_forecast *forecast, double lines)
{
    double whole_window = loop_fill_time(&forecast->whole, lines);
    if (!forecast->phase_count)
        return loop_miss_ratio_beyond(&forecast->whole, whole_window);
    double misses = 0;
    for (size_t i = 0; i < forecast->phase_count; i++) {
        const struct loop_phase *phase = &forecast->phases[i];
        double window = loop_fill_time(&phase->distribution, lines);
        if (window > phase->accesses)
            window = fmax(phase->accesses, whole_window);
        misses += phase->accesses * loop_miss_ratio_beyond(&phase->distribution, window);
    }
    return fmin(1, misses / mpq_get_d(forecast->evaluation->accesses));
}

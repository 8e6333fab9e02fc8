#include "analysis/phases/noise.h"

#include <math.h>
#include <stdlib.h>

enum { KEPT = 2 * MRC_NOISE_REACH + 1, LEAST_STEPS = 3 };
/* However clean a run is, the least change that matters should take a few bursts to show. */
static const double LEAST_NOISE = 0.03, UNKNOWN_NOISE = 1;

void mrc_noise_add(struct mrc_noise *noise, const struct mrc_signature *slice)
{
    for (size_t lag = 1; lag <= MRC_NOISE_LAGS; lag++) {
        const struct mrc_signature *earlier =
            &noise->last[(noise->seen + MRC_NOISE_LAGS - lag) % MRC_NOISE_LAGS];
        for (int aspect = 0; aspect < MRC_ASPECTS; aspect++) {
            struct mrc_contrast contrast = mrc_signature_contrast(earlier, slice, aspect);
            noise->steps[noise->seen % KEPT][lag - 1][aspect] =
                contrast.comparable ? contrast.evidence : -1;
        }
    }
    noise->last[noise->seen++ % MRC_NOISE_LAGS] = *slice;
}

struct steps {
    size_t count;
    double mean, values[KEPT];
};

static void gather(struct steps *steps, const struct mrc_noise *noise, size_t slice, size_t lag,
                   enum mrc_aspect aspect)
{
    double total = 0;
    steps->count = 0;
    for (size_t at = slice > MRC_NOISE_REACH ? slice - MRC_NOISE_REACH : 0; at < noise->seen;
         at++) {
        double step = noise->steps[at % KEPT][lag - 1][aspect];
        if (step >= 0)
            total += steps->values[steps->count++] = step;
    }
    steps->mean = steps->count ? total / (double)steps->count : 0;
}

static int by_value(const void *a, const void *b)
{
    double first = *(const double *)a, second = *(const double *)b;
    return (first > second) - (first < second);
}

/* Where bursts differ at random, neighbours differ as much as slices a few apart, and every step
 * is noise. Where behaviour persists they differ far less: the large steps are then boundaries, and
 * only the small ones tell the noise. */
double mrc_noise_near(const struct mrc_noise *noise, size_t slice, enum mrc_aspect aspect)
{
    struct steps next, further;
    gather(&next, noise, slice, 1, aspect);
    if (next.count < LEAST_STEPS)
        return UNKNOWN_NOISE;
    for (size_t lag = 2; lag <= MRC_NOISE_LAGS && next.mean > LEAST_NOISE; lag++) {
        gather(&further, noise, slice, lag, aspect);
        if (further.mean > 2 * next.mean) {
            /* Two fifths of the squares of normal deviates are below about a third of their mean.
             */
            qsort(next.values, next.count, sizeof *next.values, by_value);
            return fmax(LEAST_NOISE, fmin(next.mean, 3 * next.values[2 * next.count / 5]));
        }
    }
    return fmax(LEAST_NOISE, next.mean);
}

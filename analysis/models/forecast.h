/* One method's prediction from one set of training runs. */
#ifndef ANALYSIS_MODELS_FORECAST_H
#define ANALYSIS_MODELS_FORECAST_H

#include "analysis/models/predict.h"

struct mrc_forecast {
    const struct mrc_run *runs;
    size_t count;
    const struct mrc_run *left_out; /* may be NULL */
    double size;
    int dimensions;  /* 0: choose */
    bool data_known; /* sampling gives only a lower bound on the data size */
};

/* Fills the curve, the totals, the method, the dimensions and the pattern shares. Gives -1 when
 * memory runs out. */
int mrc_forecast(struct mrc_prediction *prediction, const struct mrc_forecast *forecast,
                 enum mrc_method method);
/* The run whose size is nearest to the one predicted. */
const struct mrc_run *mrc_standard_run(const struct mrc_forecast *forecast);

#endif

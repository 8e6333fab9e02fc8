/* The state of `mrcprof predict`, shared by its steps. */
#ifndef CLI_WHATIF_PREDICT_H
#define CLI_WHATIF_PREDICT_H

#include "analysis/models/peaks.h"
#include "analysis/models/predict.h"
#include "cli/whatif/programs.h"

struct predict {
    struct programs programs;
    double sizes[MRC_MAX_TRAINING_RUNS];
    bool sizes_given;   /* otherwise they are data sizes, in bytes */
    const char *output; /* may be NULL */
    struct mrc_question question;
    struct mrc_size_estimate estimate; /* no readings unless the size was sampled */
    double sampled_accesses;           /* that it took */
    struct mrc_prediction prediction;
};

/* Estimates the size to predict from --traces and --at-trace. Returns an exit status. */
int sample_input_size(struct predict *predict, const struct arguments *arguments);

void print_prediction(const struct predict *predict);
json_t *json_prediction(const struct predict *predict);

#endif

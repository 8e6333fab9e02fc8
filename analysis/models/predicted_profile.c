#include <math.h>

#include "analysis/models/object_sizes.h"
#include "analysis/models/predict.h"
#include "analysis/profile/kind.h"

/* Histograms that give the curve back under either model. */
static int derive_histograms(struct mrc_segment *segment, const struct mrc_curve *curve)
{
    struct mrc_point from = {.ratio = 1};
    for (size_t at = 0; at < curve->count; from = curve->points[at++]) {
        const struct mrc_point *to = &curve->points[at];
        double count = (from.ratio - to->ratio) * segment->accesses;
        double distance = floor((from.lines + 1 + to->lines) / 2);
        double interval = fmin(mrc_fill_time(&segment->footprint, distance), segment->accesses);
        if (count > 0 &&
            (mrc_histogram_add(&segment->distances, (uint64_t)distance - 1, count) ||
             mrc_histogram_add(&segment->intervals, (uint64_t)fmin(ceil(interval), 0x1p62), count)))
            return -1;
    }
    segment->distances.infinite = segment->intervals.infinite = from.ratio * segment->accesses;
    return 0;
}

static int add_segment(struct mrc_profile *profile, const struct mrc_prediction *prediction)
{
    struct mrc_segment segment = {.accesses = prediction->accesses,
                                  .data_lines = prediction->data_lines,
                                  .intervals.k = MRC_PREDICTED_K,
                                  .distances.k = MRC_PREDICTED_K};
    if (mrc_curve_blend(&segment.curves[MRC_MODEL_FOOTPRINT], 0, &prediction->curve, 1) ||
        mrc_curve_blend(&segment.curves[MRC_MODEL_DISTANCE], 0, &prediction->curve, 1) ||
        mrc_footprint_extend(&segment.footprint, &prediction->curve, segment.accesses, 0,
                             prediction->object_lines) ||
        derive_histograms(&segment, &prediction->curve)) {
        mrc_segment_free(&segment);
        return -1;
    }
    return mrc_profile_add_segment(profile, &segment);
}

static int add_facts(struct mrc_profile *profile, const struct mrc_prediction *prediction,
                     const struct mrc_question *question)
{
    const char *method = mrc_method_names[prediction->method];
    int status = mrc_profile_set(profile, "source", "predicted") |
                 mrc_profile_set(profile, "predicted.method", "%s", method) |
                 mrc_profile_set(profile, "predicted.input_size", "%.17g", question->size) |
                 mrc_profile_set(profile, "note.predicted",
                                 "Predicted, not measured: input size %.10g, from %zu runs by the "
                                 "method '%s'. The bounds show where the methods disagree.",
                                 question->size, question->count, method);
    static const char *const keys[MRC_PATTERNS] = {
        "predicted.share.constant", "predicted.share.cube_root", "predicted.share.square_root",
        "predicted.share.two_thirds", "predicted.share.linear"};
    for (enum mrc_pattern pattern = 0; pattern < MRC_PATTERNS; pattern++)
        status |=
            mrc_profile_set(profile, keys[pattern], "%.6g", prediction->pattern_shares[pattern]);
    struct mrc_object_sizes objects = {
        .segment = &(struct mrc_segment){.data_lines = prediction->data_lines},
        .distinct = prediction->data_lines / prediction->object_lines};
    if (profile->line_bytes == 1 && !question->programs[0].counts_keys)
        status |= mrc_record_object_sizes(profile, &objects);
    if (question->programs[0].holds_instructions)
        status |= mrc_profile_set(profile, MRC_ACCESSES_FACT, "instructions");
    if (*prediction->misfit)
        status |= mrc_profile_set(profile, "warning.misfit", "%s", prediction->misfit);
    return status;
}

struct mrc_profile *mrc_predicted_profile(const struct mrc_prediction *prediction,
                                          const struct mrc_question *question)
{
    struct mrc_profile *profile = mrc_profile_new(question->programs[0].line_bytes);
    if (profile && (add_segment(profile, prediction) || add_facts(profile, prediction, question))) {
        mrc_profile_free(profile);
        return NULL;
    }
    return profile;
}

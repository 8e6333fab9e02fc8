#include "analysis/phases/signature.h"

#include <math.h>
#include <string.h>

#include "analysis/core/table.h"

/* Ratios are compared by their logarithms, down to one that hardly costs a program anything. */
static const double NEGLIGIBLE_RATIO = 0.003;
/* With these, a distance of 1 is twice the miss ratio over eleven octaves, a cliff that moves by
 * about an octave, or half of the accesses made by other functions. */
static const double CURVE_SCALE = 1, CODE_SCALE = 1.3;
static const double EXACT_SAMPLE_NS = 20e6, LEAST_WEIGHT = 1e-3;

/* In bursts. An exact segment counts as the bursts that would have been taken in its time. */
static double weight_of(const struct mrc_segment *segment)
{
    if (segment->samples > 0)
        return segment->samples;
    return fmax(0.1, (double)(segment->end_ns - segment->start_ns) / EXACT_SAMPLE_NS);
}

static void add_feature(struct mrc_signature *signature, int feature, double value, double weight)
{
    signature->weight[feature] += weight;
    signature->sum[feature] += weight * value;
}

/* Two sizes per octave, so that a cliff that wavers around one of them does not dominate. */
static void add_curve(struct mrc_signature *signature, const struct mrc_curve *curve, double weight)
{
    for (int octave = 0; octave < MRC_OCTAVES && curve->count; octave++) {
        struct mrc_point a = mrc_curve_point_at(curve, ldexp(1.25, octave));
        struct mrc_point b = mrc_curve_point_at(curve, ldexp(1.75, octave));
        double level = log10((a.ratio + NEGLIGIBLE_RATIO) * (b.ratio + NEGLIGIBLE_RATIO)) / 2;
        if (fmax(a.unreached, b.unreached) < 0.5)
            add_feature(signature, octave, CURVE_SCALE * level, weight);
    }
}

/* Each function has two features, so that few pairs of functions look the same. */
static void add_code(struct mrc_signature *signature, const struct mrc_profile *profile,
                     const struct mrc_segment *segment, double weight)
{
    enum { HALF = MRC_CODE_FEATURES / 2 };
    double shares[MRC_CODE_FEATURES] = {0}, total = 0;
    for (size_t at = 0; at < segment->blame_count; at++) {
        const struct mrc_blame *row = &segment->blame[at];
        if (!row->frame)
            continue;
        mrc_id frame = mrc_profile_outer_frame(profile, row->frame);
        const char *function = profile->frames[frame - 1].function;
        uint64_t hash = mrc_hash(function, strlen(function));
        shares[hash % HALF] += row->misses[0];
        shares[HALF + hash / HALF % HALF] += row->misses[0];
        total += 2.0 * row->misses[0];
    }
    for (int at = 0; at < MRC_CODE_FEATURES && total > 0; at++)
        add_feature(signature, MRC_OCTAVES + at, CODE_SCALE * sqrt(shares[at] / total), weight);
}

void mrc_signature_add_segment(struct mrc_signature *signature, const struct mrc_profile *profile,
                               const struct mrc_segment *segment)
{
    const struct mrc_curve *curve = &segment->curves[MRC_MODEL_FOOTPRINT];
    double weight = weight_of(segment);
    add_curve(signature, curve->count ? curve : &segment->curves[MRC_MODEL_DISTANCE], weight);
    add_code(signature, profile, segment, weight);
}

void mrc_signature_add(struct mrc_signature *into, const struct mrc_signature *from, double scale)
{
    for (int feature = 0; feature < MRC_FEATURES; feature++) {
        into->weight[feature] += scale * from->weight[feature];
        into->sum[feature] += scale * from->sum[feature];
    }
}

struct mrc_contrast mrc_signature_contrast(const struct mrc_signature *a,
                                           const struct mrc_signature *b, enum mrc_aspect aspect)
{
    static const int first[] = {0, MRC_SMALL_OCTAVES, MRC_OCTAVES, MRC_FEATURES};
    struct mrc_contrast contrast = {0};
    for (int feature = first[aspect]; feature < first[aspect + 1]; feature++) {
        double a_weight = a->weight[feature], b_weight = b->weight[feature];
        if (a_weight < LEAST_WEIGHT || b_weight < LEAST_WEIGHT)
            continue;
        double gap = a->sum[feature] / a_weight - b->sum[feature] / b_weight;
        contrast.distance += gap * gap;
        contrast.evidence += gap * gap * a_weight * b_weight / (a_weight + b_weight);
    }
    return contrast;
}

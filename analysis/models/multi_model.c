/* Multi-model prediction (Zhong 3.4): each bin of the standard run is a mix of patterns, and least
 * squares finds the mix that best reproduces the other runs.
 *
 * The equations are on ranks, the cumulative form of the histogram. A narrow peak that a pattern
 * puts just beside its place then counts as nearly right, and not as twice wrong. */
#include <math.h>
#include <stdlib.h>

#include "analysis/models/patterns.h"

enum { EQUATIONS_PER_DOUBLING = 4, MAX_SWEEPS = 200 };
/* Ranks matter in proportion to their size, down to this one. */
#define SMALLEST_RANK 1e-4

struct equation {
    const struct mrc_run *run;
    double distance;
    double weight;
    double residual; /* weighted */
};

/* What a bin adds to each equation under each pattern, weighted, for the equations where the
 * patterns differ. */
struct term {
    size_t equation;
    double ranks[MRC_PATTERNS];
};

struct bin {
    size_t term_count;
    struct term *terms;
    double mix[MRC_PATTERNS];
};

struct system {
    const struct mrc_run *standard;
    int dimensions;
    size_t equation_count, bin_count;
    struct equation *equations;
    struct bin *bins;
    double *edges;
};

/* Every bin starts as constant, so the standard run is the first estimate of the others. */
static int lay_out_equations(struct system *system, const struct mrc_training *training)
{
    double longest = fmax(2, mrc_distance_of(&system->standard->signature, 0));
    for (size_t at = 1; at < training->count; at++)
        longest = fmax(longest, mrc_distance_of(&training->runs[at]->signature, 0));
    int per_run = (int)ceil(log2(longest) * EQUATIONS_PER_DOUBLING) + 1;
    system->equations = calloc(per_run * training->count, sizeof *system->equations);
    if (!system->equations)
        return -1;
    for (size_t at = 1; at < training->count; at++)
        for (int step = 0; step < per_run; step++) {
            const struct mrc_run *run = training->runs[at];
            double distance = exp2((double)step / EQUATIONS_PER_DOUBLING);
            double measured = mrc_rank_of(&run->signature, distance);
            double standard = mrc_rank_of(&system->standard->signature, distance);
            double weight = 1 / sqrt(fmax(measured, standard) + SMALLEST_RANK);
            system->equations[system->equation_count++] =
                (struct equation){run, distance, weight, weight * (standard - measured)};
        }
    return 0;
}

static int lay_out_terms(struct system *system)
{
    double constant_rank = mrc_rank_of(&system->standard->signature, MRC_ALWAYS_CONSTANT);
    for (size_t index = 0; index < system->equation_count; index++) {
        const struct equation *equation = &system->equations[index];
        double growth = equation->run->size / system->standard->size, ranks[MRC_PATTERNS];
        for (enum mrc_pattern pattern = 0; pattern < MRC_PATTERNS; pattern++)
            ranks[pattern] = mrc_rank_of(&system->standard->signature,
                                         equation->distance / mrc_pattern_at(pattern, growth));
        for (size_t at = 0; at < system->bin_count; at++) {
            struct bin *bin = &system->bins[at];
            struct term term = {.equation = index};
            for (enum mrc_pattern pattern = 0; pattern < MRC_PATTERNS; pattern++)
                term.ranks[pattern] =
                    equation->weight *
                    fmin(fmax(ranks[pattern], system->edges[at + 1]), system->edges[at]);
            if (system->edges[at + 1] >= constant_rank ||
                term.ranks[MRC_PATTERN_CONSTANT] == term.ranks[MRC_PATTERN_LINEAR])
                continue;
            struct term *terms = realloc(bin->terms, (bin->term_count + 1) * sizeof *terms);
            if (!terms)
                return -1;
            terms[bin->term_count++] = term;
            bin->terms = terms;
        }
    }
    return 0;
}

/* Moves the best amount of a bin from one pattern to another, and gives the error that saves. */
static double shift_mix(struct system *system, struct bin *bin, enum mrc_pattern from,
                        enum mrc_pattern to)
{
    if (bin->mix[from] == 0 && bin->mix[to] == 0)
        return 0;
    double slope = 0, curvature = 0;
    for (const struct term *term = bin->terms; term < bin->terms + bin->term_count; term++) {
        double change = term->ranks[to] - term->ranks[from];
        slope += change * system->equations[term->equation].residual;
        curvature += change * change;
    }
    if (curvature == 0)
        return 0;
    double amount = fmin(fmax(-slope / curvature, -bin->mix[to]), bin->mix[from]);
    bin->mix[from] -= amount;
    bin->mix[to] += amount;
    for (const struct term *term = bin->terms; term < bin->terms + bin->term_count; term++)
        system->equations[term->equation].residual +=
            amount * (term->ranks[to] - term->ranks[from]);
    return -amount * (2 * slope + amount * curvature);
}

static double improve_bin(struct system *system, struct bin *bin)
{
    double saved = 0;
    for (enum mrc_pattern from = 0; from < MRC_PATTERNS && bin->term_count; from++)
        for (enum mrc_pattern to = MRC_PATTERN_LINEAR; to > from; to--)
            if (mrc_pattern_occurs(from, system->dimensions) &&
                mrc_pattern_occurs(to, system->dimensions))
                saved += shift_mix(system, bin, from, to);
    return saved;
}

/* Coordinate descent keeps every mix non-negative and whole. Long distances go first, being the
 * likeliest to grow. Gives the remaining error. */
static double solve(struct system *system)
{
    double error = 0;
    for (size_t at = 0; at < system->equation_count; at++)
        error += system->equations[at].residual * system->equations[at].residual;
    for (size_t at = 0; at < system->bin_count; at++)
        system->bins[at].mix[MRC_PATTERN_CONSTANT] = 1;
    for (int sweep = 0; sweep < MAX_SWEEPS; sweep++) {
        double saved = 0;
        for (size_t at = system->bin_count; at-- > 0;)
            saved += improve_bin(system, &system->bins[at]);
        error -= saved;
        if (saved <= 1e-4 * error)
            break;
    }
    return fmax(error, 0);
}

static int collect(struct mrc_patterns *patterns, const struct system *system)
{
    patterns->components = calloc(system->bin_count * MRC_PATTERNS, sizeof *patterns->components);
    if (!patterns->components)
        return -1;
    for (size_t at = 0; at < system->bin_count; at++)
        for (enum mrc_pattern pattern = 0; pattern < MRC_PATTERNS; pattern++)
            if (system->bins[at].mix[pattern] > 0)
                patterns->components[patterns->count++] =
                    (struct mrc_component){system->edges[at + 1], system->edges[at],
                                           system->bins[at].mix[pattern], pattern, 1};
    return 0;
}

int mrc_fit_multi_model(struct mrc_patterns *patterns, const struct mrc_training *training,
                        enum mrc_binning binning, int dimensions)
{
    struct system system = {.standard = training->runs[0], .dimensions = dimensions};
    int status = -1;
    *patterns = (struct mrc_patterns){0};
    system.edges = mrc_bin_ranks(&system.standard->signature, binning, &system.bin_count);
    system.bins = system.edges ? calloc(system.bin_count, sizeof *system.bins) : NULL;
    if (system.bins && !lay_out_equations(&system, training) && !lay_out_terms(&system)) {
        patterns->residual = solve(&system);
        status = collect(patterns, &system);
    }
    for (size_t at = 0; system.bins && at < system.bin_count; at++)
        free(system.bins[at].terms);
    free(system.bins);
    free(system.equations);
    free(system.edges);
    return status;
}

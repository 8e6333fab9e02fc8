#include "analysis/models/program.h"

#include <math.h>
#include <stdlib.h>

#include "analysis/models/object_sizes.h"
#include "analysis/profile/kind.h"

/* The accesses that it takes to load `lines` lines while the miss ratio falls linearly. */
static double time_to_load(double lines, double from, double to)
{
    if (to <= 0 || from <= 0)
        return from > 0 ? 2 * lines / from : INFINITY;
    return fabs(from - to) < 1e-6 * from ? lines / from : lines * log(from / to) / (from - to);
}

int mrc_footprint_extend(struct mrc_footprint *footprint, const struct mrc_curve *curve,
                         double length, double data_lines, double object_lines)
{
    struct mrc_window *windows =
        realloc(footprint->windows, (footprint->count + curve->count + 1) * sizeof *windows);
    if (!windows)
        return -1;
    footprint->windows = windows;
    struct mrc_window last = {0};
    if (footprint->count)
        last = windows[footprint->count - 1];
    double ratio = last.lines > 0 ? mrc_curve_point_at(curve, last.lines).ratio : 1;
    for (size_t at = 0; at < curve->count; at++) {
        const struct mrc_point *point = &curve->points[at];
        if (point->lines <= last.lines)
            continue;
        double end = last.length +
                     time_to_load((point->lines - last.lines) / object_lines, ratio, point->ratio);
        if (end >= length || (data_lines > 0 && point->lines > data_lines))
            break;
        windows[footprint->count++] = last = (struct mrc_window){end, point->lines};
        ratio = point->ratio;
    }
    double more = ratio * object_lines * (length - last.length);
    if (data_lines > 0)
        more = fmin(more, data_lines - last.lines);
    if (more > 0)
        windows[footprint->count++] =
            (struct mrc_window){last.length + more / ratio / object_lines, last.lines + more};
    return 0;
}

static int pair_distances_with_intervals(struct mrc_program *program,
                                         const struct mrc_histogram *intervals)
{
    const struct mrc_curve *curve = &program->curve;
    struct mrc_window *windows = calloc(curve->count, sizeof *windows);
    if (!windows)
        return -1;
    program->reuse_windows = (struct mrc_footprint){curve->count, windows};
    double total = mrc_histogram_total(intervals), longer = total, length = 0;
    size_t bin = 0;
    for (size_t at = 0; at < curve->count; at++) {
        double lines = curve->points[at].lines, misses = curve->points[at].ratio * total, interval;
        while (bin < intervals->bin_count && longer - intervals->bins[bin].count > misses)
            longer -= intervals->bins[bin++].count;
        if (bin < intervals->bin_count) {
            double least = (double)mrc_bin_min(intervals->k, bin);
            double width = (double)mrc_bin_min(intervals->k, bin + 1) - least;
            double count = intervals->bins[bin].count;
            interval = least - 1 + (count > 0 ? width * (longer - misses) / count : 0);
        } else {
            interval = fmin(mrc_fill_time(&program->footprint, lines), program->accesses);
        }
        length = fmax(fmax(interval, lines / program->object_lines), nextafter(length, INFINITY));
        windows[at] = (struct mrc_window){length, lines};
    }
    return 0;
}

static bool has_view(const struct mrc_profile *profile, enum mrc_view view)
{
    for (size_t at = 0; at < profile->segment_count; at++)
        if (profile->segments[at].view == view)
            return true;
    return false;
}

/* Threads that run at once add their rates; time spent asleep does not lower them. */
static double access_rate(const struct mrc_segment *run)
{
    if (run->samples == 0)
        return 0; /* every access was traced, so the clock timed the tracing */
    double seconds = run->cpu_s;
    if (run->end_ns > run->start_ns)
        seconds = fmin(seconds, (double)(run->end_ns - run->start_ns) / 1e9);
    return seconds > 0 ? run->accesses / seconds : 0;
}

static int choose_model(const struct mrc_segment *run, enum mrc_model *model,
                        struct mrc_error *error)
{
    if (*model == MRC_MODELS)
        *model = mrc_best_model(run);
    if (run->curves[*model].count && run->accesses > 0)
        return 0;
    if (*model == MRC_MODEL_DISTANCE)
        return mrc_fail(error, "the profile holds no reuse distances; record with --distances, "
                               "or use --model footprint");
    return mrc_fail(error, "the profile holds no miss-ratio curve; record a longer run");
}

int mrc_program_from_profile(struct mrc_program *program, const struct mrc_profile *profile,
                             enum mrc_model model, struct mrc_error *error)
{
    struct mrc_selection selection = {
        .view = has_view(profile, MRC_VIEW_SHARED) ? MRC_VIEW_SHARED : MRC_VIEW_PRIVATE};
    struct mrc_segment run = {0};
    *program = (struct mrc_program){0};
    if (mrc_summarize(profile, &selection, &run, error))
        return -1;
    int status = choose_model(&run, &model, error);
    if (!status) {
        *program =
            (struct mrc_program){.curve = run.curves[model],
                                 .footprint = run.footprint,
                                 .accesses = run.accesses,
                                 .data_lines = run.data_lines,
                                 .rate = access_rate(&run),
                                 .object_lines = mrc_object_lines(profile),
                                 .line_bytes = profile->line_bytes,
                                 .counts_keys = mrc_profile_counts_keys(profile),
                                 .holds_instructions = mrc_profile_holds_instructions(profile),
                                 .model = model,
                                 .sampled = run.samples > 0};
        run.curves[model] = (struct mrc_curve){0};
        run.footprint = (struct mrc_footprint){0};
        if (mrc_footprint_extend(&program->footprint, &program->curve, program->accesses,
                                 program->sampled ? 0 : program->data_lines,
                                 program->object_lines) ||
            pair_distances_with_intervals(program, &run.intervals)) {
            mrc_program_free(program);
            status = mrc_fail(error, "out of memory");
        }
    }
    mrc_segment_free(&run);
    return status;
}

void mrc_program_free(struct mrc_program *program)
{
    mrc_curve_free(&program->curve);
    mrc_footprint_free(&program->footprint);
    mrc_footprint_free(&program->reuse_windows);
}

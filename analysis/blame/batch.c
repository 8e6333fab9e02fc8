/* Adds a batch of samples to a tally. */
#include <math.h>
#include <stdlib.h>
#include <sys/param.h>

#include "analysis/blame/rows.h"
#include "analysis/blame/state.h"

/* The size at which the share of estimated heap sites is judged: a first-level cache. */
enum { JUDGED_SIZE = 9 };

/* What turns a batch's samples into misses. */
struct scaling {
    const struct mrc_curve *curve;
    double ratios[MRC_BLAME_SIZES], factors[MRC_BLAME_SIZES];
    /* The size whose samples stand in for each: itself, unless none of them misses there. */
    int sources[MRC_BLAME_SIZES];
};

/* The sample's weight times its chance of missing, at each size. */
static void raw_misses(const struct scaling *scaling, const struct mrc_reuse_sample *sample,
                       double misses[MRC_BLAME_SIZES])
{
    /* A first touch is known to exceed its distance. Of such accesses, the curve tells what share
     * also exceed a larger size. */
    double known = sample->first_touch && scaling->curve
                       ? mrc_curve_point_at(scaling->curve, fmax(sample->distance - 1, 0)).ratio
                       : 0;
    double lines = 1;
    for (int size = 0; size < MRC_BLAME_SIZES; size++, lines *= 2) {
        double chance = sample->distance > lines || sample->first_touch;
        if (sample->distance <= lines && known > scaling->ratios[size])
            chance = scaling->ratios[size] / known;
        misses[size] = chance * sample->weight;
    }
}

static bool is_amount(double value)
{
    return value > 0 && value < 1e30;
}

static bool is_usable(const struct mrc_reuse_sample *sample)
{
    return is_amount(sample->weight) && sample->distance >= 0;
}

static struct scaling scaling_for(const struct mrc_batch *batch)
{
    struct scaling scaling = {.curve = batch->curve && batch->curve->count ? batch->curve : NULL};
    for (int size = 0; scaling.curve && size < MRC_BLAME_SIZES; size++)
        scaling.ratios[size] =
            fmin(fmax(mrc_curve_point_at(scaling.curve, ldexp(1, size)).ratio, 0), 1);
    double totals[MRC_BLAME_SIZES] = {0}, weight = 0;
    for (size_t i = 0; i < batch->count; i++) {
        if (!is_usable(&batch->samples[i]))
            continue;
        double misses[MRC_BLAME_SIZES];
        raw_misses(&scaling, &batch->samples[i], misses);
        for (int size = 0; size < MRC_BLAME_SIZES; size++)
            totals[size] += misses[size];
        weight += batch->samples[i].weight;
    }
    for (int size = 0; size < MRC_BLAME_SIZES; size++) {
        int source = scaling.curve && size && totals[size] <= 0 ? scaling.sources[size - 1] : size;
        scaling.sources[size] = source;
        if (totals[source] > 1e-100)
            scaling.factors[size] =
                batch->accesses *
                (scaling.curve ? scaling.ratios[size] / totals[source] : 1 / weight);
    }
    return scaling;
}

static bool scale(const struct scaling *scaling, const struct mrc_reuse_sample *sample,
                  struct blame_row *row)
{
    double misses[MRC_BLAME_SIZES];
    raw_misses(scaling, sample, misses);
    bool any = false;
    for (int size = 0; size < MRC_BLAME_SIZES; size++) {
        row->misses[size] = (float)(misses[scaling->sources[size]] * scaling->factors[size]);
        any |= row->misses[size] > 0;
    }
    return any;
}

static void pin(struct mrc_collector *collector, struct blame_image *image,
                const struct mrc_batch *batch, const struct mrc_reuse_sample *sample,
                struct blame_row *row)
{
    struct blame_datum datum = blame_datum_at(collector, image, batch, sample->address);
    row->key = (struct blame_key){
        .place = blame_code_place(collector, image, sample->pc),
        .previous = blame_code_place(collector, image, sample->previous_pc),
        .datum = datum.which,
        .datum_kind = datum.kind,
    };
    blame_place function = blame_function_of(&collector->modules, row->key.place);
    row->key.caller = blame_caller_of(collector, batch, function);
    /* Without lines, telling a function's instructions apart would only use up rows. */
    if (!blame_place_has_dwarf(&collector->modules, row->key.place))
        row->key.place = function;
    if (!blame_place_has_dwarf(&collector->modules, row->key.previous))
        row->key.previous = blame_function_of(&collector->modules, row->key.previous);
    collector->misses += row->misses[JUDGED_SIZE];
    collector->misses_placed_by_neighbour += datum.by_neighbour ? row->misses[JUDGED_SIZE] : 0;
}

/* Tallies are many and long-lived, and every page that they touch costs a fault. */
static void make_room(struct mrc_tally *tally, size_t added)
{
    size_t wanted = MIN(tally->count + added, BLAME_MAX_PENDING_ROWS);
    struct blame_row *rows =
        wanted > tally->capacity ? realloc(tally->rows, wanted * sizeof *rows) : NULL;
    if (rows) {
        tally->rows = rows;
        tally->capacity = wanted;
    }
}

static bool append(struct mrc_collector *collector, struct mrc_tally *tally,
                   const struct blame_row *row)
{
    if (tally->count == BLAME_MAX_PENDING_ROWS) {
        blame_rows_merge(tally);
        blame_rows_fold(tally, &collector->modules, BLAME_MAX_PENDING_ROWS * 2 / 3);
    }
    if (tally->count == tally->capacity)
        return false;
    tally->rows[tally->count++] = *row;
    return true;
}

static void earn(struct mrc_collector *collector, double cpu_s)
{
    if (!is_amount(cpu_s))
        return;
    collector->maps_budget.target_cpu_s += cpu_s;
    collector->unwinder.budget.target_cpu_s += cpu_s;
    collector->names.budget.target_cpu_s += cpu_s;
}

void mrc_collector_add_batch(struct mrc_collector *collector, struct mrc_tally **tally,
                             const struct mrc_batch *batch)
{
    if (!batch->count || !is_amount(batch->accesses) ||
        (!*tally && !(*tally = calloc(1, sizeof **tally))))
        return;
    earn(collector, batch->cpu_s);
    make_room(*tally, batch->count);
    struct blame_image *image = blame_image_find(&collector->images, batch->image);
    if (image) {
        blame_refresh_mappings(collector, image, batch);
        blame_unwind_waiting_stacks(collector, image);
    }
    struct scaling scaling = scaling_for(batch);
    for (size_t i = 0; i < batch->count; i++) {
        const struct mrc_reuse_sample *sample = &batch->samples[i];
        struct blame_row row = {0};
        if (!is_usable(sample) || !scale(&scaling, sample, &row))
            continue;
        if (image)
            pin(collector, image, batch, sample, &row);
        if (!append(collector, *tally, &row))
            break;
    }
    blame_rows_merge(*tally);
    blame_modules_trim(&collector->modules);
}

void mrc_tally_free(struct mrc_tally *tally)
{
    if (tally)
        free(tally->rows);
    free(tally);
}

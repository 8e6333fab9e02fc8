/* Adds a batch of samples to a tally. */
#include <stdlib.h>
#include <sys/param.h>

#include "analysis/blame/state.h"
#include "analysis/profile/kind.h"

/* Of one batch: enough not to wait for a whole segment before asking for a debug file. */
#define DOMINANT_SHARE 0.5

enum { KNOWN_CODE_BITS = 8 };

/* A batch's rows are gathered by the samples' weights, and scaled once the equal ones are merged.
 */
struct gathering {
    struct mrc_collector *collector;
    struct blame_image *image;
    const struct mrc_batch *batch;
    const struct mrc_curve *curve;
    float ratios[MRC_BLAME_SIZES];
    float by_neighbour[MRC_BLAME_SIZES]; /* the part of the rows whose heap site is estimated */
    /* Most samples share their instruction with an earlier one. */
    struct known_code {
        uint64_t pc;
        blame_place place;
        struct blame_sightings *sightings;
    } code[1 << KNOWN_CODE_BITS];
};

static bool is_amount(double value)
{
    return value > 0 && value < 1e30;
}

static bool is_usable(const struct mrc_reuse_sample *sample)
{
    return is_amount(sample->weight) && sample->distance >= 0;
}

static double usable_weight(const struct mrc_batch *batch)
{
    double weight = 0;
    for (size_t i = 0; i < batch->count; i++)
        weight += is_usable(&batch->samples[i]) ? batch->samples[i].weight : 0;
    return weight;
}

/* Sets zeroed `misses` to `share` times the chance of missing. False if it hits at every size. */
static bool spread_misses(const struct gathering *gathering, const struct mrc_reuse_sample *sample,
                          float share, float misses[MRC_BLAME_SIZES])
{
    int size = 0;
    for (; size < MRC_BLAME_SIZES && sample->distance > 1 << size; size++)
        misses[size] = share;
    if (!sample->first_touch)
        return size;
    /* A first touch is known to exceed its distance. Of such accesses, the curve tells what share
     * also exceed a larger size. */
    double passed = MAX(sample->distance - 1, 0);
    float known = gathering->curve ? (float)mrc_curve_point_at(gathering->curve, passed).ratio : 0;
    for (; size < MRC_BLAME_SIZES; size++)
        misses[size] =
            known > gathering->ratios[size] ? gathering->ratios[size] / known * share : share;
    return true;
}

static struct known_code code_at(struct gathering *gathering, uint64_t pc)
{
    struct known_code *known = &gathering->code[mrc_slot_among(pc, KNOWN_CODE_BITS)];
    if (known->pc != pc) {
        struct blame_modules *modules = &gathering->collector->modules;
        blame_place place = blame_code_place(gathering->collector, gathering->image, pc);
        blame_place function = blame_function_of(modules, place);
        /* Without lines, telling a function's instructions apart would only use up rows. */
        *known = (struct known_code){
            pc, blame_place_has_lines(modules, place) ? place : function,
            blame_sightings_of(&gathering->collector->callers, gathering->batch->image, function)};
    }
    return *known;
}

static void pin(struct gathering *gathering, const struct mrc_reuse_sample *sample,
                struct blame_row *row)
{
    struct blame_datum datum =
        blame_datum_at(gathering->collector, gathering->image, gathering->batch, sample->address);
    struct known_code code = code_at(gathering, sample->pc);
    row->key = (struct blame_key){
        .place = code.place,
        .previous = code_at(gathering, sample->previous_pc).place,
        .datum = datum.which,
        .datum_kind = datum.kind,
        .caller = code.sightings ? blame_caller_among(code.sightings, gathering->batch) : 0,
    };
    if (datum.by_neighbour)
        blame_add_misses(gathering->by_neighbour, row->misses);
}

static void append(struct mrc_collector *collector, const struct blame_row *row)
{
    struct mrc_tally *bench = &collector->bench;
    if (bench->count == BLAME_MAX_PENDING_ROWS) {
        blame_rows_merge(bench);
        blame_rows_fold(bench, &collector->modules, BLAME_MAX_PENDING_ROWS * 2 / 3);
    }
    bench->rows[bench->count++] = *row;
}

/* Leaves rows on the bench, in shares of the batch's weight. */
static void gather(struct gathering *gathering)
{
    const struct mrc_batch *batch = gathering->batch;
    for (int size = 0; gathering->curve && size < MRC_BLAME_SIZES; size++) {
        double ratio = mrc_curve_point_at(gathering->curve, 1 << size).ratio;
        gathering->ratios[size] = ratio > 0 ? (float)MIN(ratio, 1) : 0;
    }
    double weight = usable_weight(batch);
    gathering->collector->bench.count = 0;
    for (size_t i = 0; i < batch->count; i++) {
        const struct mrc_reuse_sample *sample = &batch->samples[i];
        struct blame_row row = {0};
        if (!is_usable(sample) ||
            !spread_misses(gathering, sample, (float)(sample->weight / weight), row.misses))
            continue;
        if (gathering->image)
            pin(gathering, sample, &row);
        append(gathering->collector, &row);
    }
    blame_rows_merge(&gathering->collector->bench);
}

/* What turns shares of a batch's weight into misses. */
struct scaling {
    double factors[MRC_BLAME_SIZES];
    /* The size whose samples stand in for each: itself, unless none of them misses there. */
    int sources[MRC_BLAME_SIZES];
};

static struct scaling scaling_for(const struct gathering *gathering, const float *totals)
{
    struct scaling scaling = {0};
    for (int size = 0; size < MRC_BLAME_SIZES; size++) {
        int source =
            gathering->curve && size && totals[size] <= 0 ? scaling.sources[size - 1] : size;
        scaling.sources[size] = source;
        if (totals[source] > 0)
            scaling.factors[size] =
                gathering->batch->accesses *
                (gathering->curve ? (double)gathering->ratios[size] / totals[source] : 1);
    }
    return scaling;
}

static double scaled(const struct scaling *scaling, const float *shares, int size)
{
    return shares[scaling->sources[size]] * scaling->factors[size];
}

/* Drops the rows that are left without misses. */
static void scale(const struct gathering *gathering)
{
    struct mrc_collector *collector = gathering->collector;
    struct mrc_tally *bench = &collector->bench;
    float totals[MRC_BLAME_SIZES];
    blame_rows_total(bench, totals);
    struct scaling scaling = scaling_for(gathering, totals);
    size_t kept = 0;
    for (size_t i = 0; i < bench->count; i++) {
        struct blame_row shares = bench->rows[i], *row = &bench->rows[kept];
        bool any = false;
        row->key = shares.key;
        for (int size = 0; size < MRC_BLAME_SIZES; size++) {
            row->misses[size] = (float)scaled(&scaling, shares.misses, size);
            any |= row->misses[size] > 0;
        }
        kept += any;
    }
    bench->count = kept;
    if (gathering->image) {
        collector->misses += scaled(&scaling, totals, BLAME_JUDGED_SIZE);
        collector->misses_placed_by_neighbour +=
            scaled(&scaling, gathering->by_neighbour, BLAME_JUDGED_SIZE);
    }
}

/* Tallies are many and long-lived, and every page that they touch costs a fault. So they get only
 * the room that their merged rows need. */
static void add_bench_to(struct mrc_collector *collector, struct mrc_tally *tally)
{
    struct mrc_tally *bench = &collector->bench;
    for (size_t i = 0; i < tally->count; i++)
        append(collector, &tally->rows[i]);
    if (tally->count)
        blame_rows_merge(bench);
    if (bench->count > tally->capacity) {
        struct blame_row *rows = malloc(bench->count * sizeof *rows);
        if (!rows)
            return;
        free(tally->rows);
        *tally = (struct mrc_tally){.capacity = bench->count, .rows = rows};
    }
    blame_rows_copy(tally, bench);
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
    if (!collector->batches++)
        collector->of_instructions = mrc_profile_holds_instructions(collector->profile);
    struct blame_image *image = blame_image_find(&collector->images, batch->image);
    if (image) {
        blame_refresh_mappings(collector, image, batch);
        blame_find_moved_text(collector, image);
        blame_unwind_waiting_stacks(collector, image);
    }
    struct gathering gathering = {
        .collector = collector,
        .image = image,
        .batch = batch,
        .curve = batch->curve && batch->curve->count ? batch->curve : NULL,
    };
    gather(&gathering);
    scale(&gathering);
    blame_ask_for_debug_files(collector, &collector->bench, DOMINANT_SHARE);
    add_bench_to(collector, *tally);
    collector->files_checked_s = 0;
    blame_modules_trim(&collector->modules);
}

void mrc_tally_free(struct mrc_tally *tally)
{
    if (tally)
        free(tally->rows);
    free(tally);
}

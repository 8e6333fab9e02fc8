/* Gives a tally's rows their names, and hands them to a segment. */
#include <stdlib.h>
#include <string.h>

#include "analysis/blame/state.h"
#include "base/label.h"

#define DOWNLOADED_SHARE 0.05
#define FILES_STAY_CHECKED_S 0.005

enum { MAX_WEIGHED_MODULES = 64 };

struct module_weight {
    uint32_t module;
    double share;
};

/* Each module's share of the misses, averaged over the sizes. Heavy rows come first, so heavy
 * modules tend to as well. */
static size_t weigh_modules(const struct mrc_tally *tally, struct module_weight *weights)
{
    float totals[MRC_BLAME_SIZES], misses[MAX_WEIGHED_MODULES][MRC_BLAME_SIZES];
    blame_rows_total(tally, totals);
    size_t count = 0;
    for (size_t i = 0; i < tally->count; i++) {
        uint32_t module = blame_module_number(tally->rows[i].key.place);
        size_t at = 0;
        while (at < count && weights[at].module != module)
            at++;
        if (!module || at == MAX_WEIGHED_MODULES)
            continue;
        if (at == count) {
            weights[count++] = (struct module_weight){module, 0};
            memset(misses[at], 0, sizeof misses[at]);
        }
        blame_add_misses(misses[at], tally->rows[i].misses);
    }
    for (size_t at = 0; at < count; at++)
        for (int size = 0; size < MRC_BLAME_SIZES; size++)
            if (totals[size] > 0)
                weights[at].share += misses[at][size] / totals[size] / MRC_BLAME_SIZES;
    return count;
}

void blame_ask_for_debug_files(struct mrc_collector *collector, const struct mrc_tally *rows,
                               double least_share)
{
    struct module_weight weights[MAX_WEIGHED_MODULES];
    for (size_t i = blame_downloads_are_on() ? weigh_modules(rows, weights) : 0; i--;)
        if (weights[i].share >= least_share)
            blame_module_ask_for_debug_file(&collector->modules, weights[i].module);
}

blame_place blame_as_finely_as_known(struct mrc_collector *collector, blame_place place)
{
    if (!place || place & BLAME_WHOLE)
        return place;
    struct blame_lines *lines = blame_consider_lines(collector, blame_module_number(place), 0);
    if ((lines && blame_lines_cover(lines, blame_address(place))) ||
        blame_go_function_start(
            blame_module_go_table(&collector->modules, blame_module_number(place)),
            blame_address(place)))
        return place;
    return blame_function_of(&collector->modules, place);
}

static void prepare(struct mrc_collector *collector, struct mrc_tally *tally)
{
    struct module_weight weights[MAX_WEIGHED_MODULES];
    blame_rows_rank(tally);
    size_t count = weigh_modules(tally, weights);
    for (size_t i = 0; i < count; i++)
        blame_consider_lines(collector, weights[i].module, weights[i].share);
    for (size_t i = 0; i < tally->count; i++) {
        struct blame_key *key = &tally->rows[i].key;
        key->place = blame_as_finely_as_known(collector, key->place);
        key->previous = blame_as_finely_as_known(collector, key->previous);
    }
    blame_rows_merge(tally);
    blame_rows_fold(tally, &collector->modules, MRC_BLAME_MAX_ROWS);
    blame_rows_rank(tally); /* the time for DWARF goes to the heaviest rows first */
}

/* The keys come to hold the profile's ids. Instructions of one line then merge. */
static void name_rows(struct mrc_collector *collector, struct mrc_tally *tally)
{
    for (size_t i = 0; i < tally->count; i++)
        blame_describe(collector, tally->rows[i].key.place);
    for (size_t i = 0; i < tally->count; i++) {
        struct blame_key *key = &tally->rows[i].key;
        mrc_id frame = blame_name_place(collector, key->place, key->caller);
        mrc_id previous = blame_name_place(collector, key->previous, 0);
        mrc_id object = blame_name_datum(collector, key->datum_kind, key->datum);
        *key = (struct blame_key){.place = frame, .previous = previous, .datum = object};
    }
    blame_rows_merge(tally);
}

static void note_estimates(struct mrc_collector *collector)
{
    static const char key[] = "note.heap_sites";
    double share =
        collector->misses > 0 ? collector->misses_placed_by_neighbour / collector->misses : 0;
    if (share >= 0.1 || mrc_profile_text(collector->profile, key))
        mrc_profile_set(
            collector->profile, key,
            "Heap sites are partly estimated: %.0f%% of the misses in %s fell "
            "outside the sampled blocks, and went to the site of the nearest one.",
            100 * share,
            size_label((double)(1 << BLAME_JUDGED_SIZE) * collector->profile->line_bytes).text);
}

static int hand_over(const struct mrc_tally *named, struct mrc_segment *segment)
{
    struct mrc_blame *rows = named->count ? malloc(named->count * sizeof *rows) : NULL;
    if (named->count && !rows)
        return -1;
    for (size_t i = 0; i < named->count; i++) {
        const struct blame_row *row = &named->rows[i];
        rows[i].frame = (mrc_id)row->key.place;
        rows[i].previous = (mrc_id)row->key.previous;
        rows[i].object = (mrc_id)row->key.datum;
        memcpy(rows[i].misses, row->misses, sizeof row->misses);
    }
    free(segment->blame);
    segment->blame = rows;
    segment->blame_count = named->count;
    mrc_blame_rescale(segment);
    return 0;
}

/* Segments are filled many in a row, and one look at the files serves them all. */
static void close_rewritten_files(struct mrc_collector *collector)
{
    double now_s = blame_clock_s(CLOCK_MONOTONIC);
    if (now_s < collector->files_checked_s + FILES_STAY_CHECKED_S)
        return;
    blame_modules_close_rewritten(&collector->modules);
    collector->files_checked_s = now_s;
}

int mrc_collector_fill(struct mrc_collector *collector, const struct mrc_tally *tally,
                       struct mrc_segment *segment)
{
    struct mrc_tally *bench = &collector->bench;
    bench->count = 0;
    if (tally && tally->count) {
        blame_rows_copy(bench, tally);
        close_rewritten_files(collector);
        collector->has_filled = true;
        blame_ask_for_debug_files(collector, bench, DOWNLOADED_SHARE);
        collector->names.outdated |= blame_modules_take_downloads(&collector->modules);
        prepare(collector, bench);
        blame_names_trim(&collector->names);
        name_rows(collector, bench);
        blame_modules_trim(&collector->modules);
        note_estimates(collector);
    }
    return hand_over(bench, segment);
}

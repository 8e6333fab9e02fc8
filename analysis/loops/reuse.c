#include "analysis/loops/reuse.h"

#include <isl/flow.h>

#include "analysis/loops/families.h"
#include "analysis/loops/memory.h"

struct search {
    struct timestamps *timestamps;
    const struct loop_access *sink;
    struct family_collector collector;
    struct polynomial interval; /* of the piece being added */
};

/* Stands for the sink in the next run, which every access of this run comes before. */
static const struct loop_access next_run;

/* As isl wants it: twice the loops that the two share, plus one if the first is written first. */
static int order_of(void *first, void *second)
{
    const struct loop_access *a = first, *b = second;
    if (a == &next_run || b == &next_run)
        return b == &next_run;
    return 2 * loop_shared_depth(a->scope, b->scope) + (a < b);
}

static void add_cell(struct cell *cell, void *context)
{
    struct search *search = context;
    cell->interval = poly_copy(&search->interval);
    struct loop_derivation *derivation = search->timestamps->derivation;
    if (derivation->reuse_count == LOOP_MAX_PIECES)
        summation_fail(&search->timestamps->summation, SUMMATION_TOO_MANY_PIECES);
    *LOOP_APPEND(derivation->reuses, derivation->reuse_count) =
        (struct loop_reuse){search->sink, search->collector.imaginary, cell_copy(cell)};
    families_add(&search->collector, cell);
}

/* A rank whose iterators are renumbered to follow `skipped` others. */
static struct polynomial rank_after(const struct rank_piece *piece, int first, int depth,
                                    int skipped)
{
    struct polynomial rank = poly_copy(&piece->rank);
    for (int v = first + depth - 1; v >= first && skipped; v--) {
        struct affine form = {0};
        form.of[v + skipped] = 1;
        struct polynomial renamed = poly_affine(&form);
        poly_substitute(&rank, v, &renamed);
        poly_free(&renamed);
    }
    return rank;
}

/* Uses up `pairs`, from sink to source, whose interval within one run is `gap`. */
static void add_pairs(struct search *search, isl_map *pairs, const struct polynomial *gap)
{
    struct timestamps *timestamps = search->timestamps;
    const struct statement *end = &timestamps->statements[timestamps->statement_count - 1];
    for (size_t i = 0; i < (search->collector.imaginary ? end->piece_count : 1); i++) {
        isl_set *set = isl_set_flatten(isl_map_wrap(isl_map_copy(pairs)));
        search->interval = poly_copy(gap);
        if (search->collector.imaginary) {
            poly_add(&search->interval, &end->pieces[i].rank, 1);
            if (end->piece_count > 1)
                set = isl_set_intersect_params(set,
                                               isl_set_params(isl_set_copy(end->pieces[i].domain)));
        }
        timestamps_each_cell(timestamps, set, 0, add_cell, search);
        poly_free(&search->interval);
    }
    isl_map_free(pairs);
}

static isl_map *from_piece(isl_map *pairs, const struct statement *statement, size_t piece)
{
    pairs = isl_map_copy(pairs);
    if (statement->piece_count == 1)
        return pairs;
    return isl_map_intersect_domain(pairs, isl_set_copy(statement->pieces[piece].domain));
}

/* The interval is the sink's rank minus the source's, on each pair of their pieces. */
static isl_stat add_dependence(isl_map *source_to_sink, int must, void *source_access,
                               void *context)
{
    (void)must;
    struct search *search = context;
    struct timestamps *timestamps = search->timestamps;
    const struct loop_access *accesses = timestamps->derivation->kernel->accesses;
    long sink_index = search->sink - accesses;
    long source_index = (const struct loop_access *)source_access - accesses;
    const struct statement *sink = timestamps->statement_of[sink_index];
    const struct statement *source = timestamps->statement_of[source_index];

    source_to_sink = isl_map_coalesce(source_to_sink);
    for (size_t i = 0; i < source->piece_count && !timestamps->summation.failure; i++) {
        isl_map *sink_to_source = isl_map_reverse(from_piece(source_to_sink, source, i));
        struct polynomial earlier =
            rank_after(&source->pieces[i], timestamps->summation.parameter_count,
                       loop_depth(source->scope), loop_depth(sink->scope));
        for (size_t j = 0; j < sink->piece_count && !isl_map_plain_is_empty(sink_to_source); j++) {
            struct polynomial gap = poly_difference(&sink->pieces[j].rank, &earlier);
            poly_add_constant(&gap, (sink_index - sink->first_access) -
                                        (source_index - source->first_access));
            add_pairs(search, from_piece(sink_to_source, sink, j), &gap);
            poly_free(&gap);
        }
        poly_free(&earlier);
        isl_map_free(sink_to_source);
    }
    isl_map_free(source_to_sink);
    return timestamps->summation.failure ? isl_stat_error : isl_stat_ok;
}

/* Uses up `lines`, and returns the part of it that has no earlier use. */
static isl_map *add_latest_uses(struct search *search, isl_map *lines)
{
    const struct loop_kernel *kernel = search->timestamps->derivation->kernel;
    const struct loop_access *sink = search->collector.imaginary ? &next_run : search->sink;
    isl_access_info *info =
        isl_access_info_alloc(lines, (void *)sink, order_of, kernel->access_count);
    for (int i = 0; i < kernel->access_count; i++)
        if (kernel->accesses[i].array == search->sink->array)
            info = isl_access_info_add_source(info, isl_map_copy(search->timestamps->lines[i]), 1,
                                              &kernel->accesses[i]);
    isl_flow *flow = isl_access_info_compute_flow(info);
    isl_flow_foreach(flow, add_dependence, search);
    isl_map *unused = isl_flow_get_no_source(flow, 1);
    isl_flow_free(flow);
    return unused;
}

void reuse_collect(struct timestamps *timestamps, int access)
{
    const struct loop_access *sink = &timestamps->derivation->kernel->accesses[access];
    struct search search = {
        .timestamps = timestamps,
        .sink = sink,
        .collector = {timestamps->derivation, &timestamps->summation, sink->array, false}};
    isl_map *first_uses = add_latest_uses(&search, isl_map_copy(timestamps->lines[access]));
    search.collector.imaginary = true;
    if (isl_map_is_empty(first_uses) == isl_bool_false)
        first_uses = add_latest_uses(&search, isl_map_coalesce(first_uses));
    isl_map_free(first_uses);
}

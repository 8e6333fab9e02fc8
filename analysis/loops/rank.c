/* The logical time of each statement: how many accesses come before it. */
#include "analysis/loops/memory.h"
#include "analysis/loops/timestamps.h"

struct ranking {
    struct timestamps *timestamps;
    struct statement *statement;
    int weight; /* accesses in each instance being counted */
    size_t term_count;
    struct cell *terms;
};

static bool same_guard(const struct cell *a, const struct cell *b, int end)
{
    for (int v = 0; v < end; v++)
        if (a->stride[v] != b->stride[v] || a->offset[v] != b->offset[v])
            return false;
    return !system_compare(&a->domain, &b->domain);
}

static int kept_end(const struct ranking *ranking)
{
    return ranking->timestamps->summation.parameter_count + loop_depth(ranking->statement->scope);
}

static void keep_term(struct cell *cell, void *context)
{
    struct ranking *ranking = context;
    poly_scale(&cell->count, ranking->weight, 1);
    system_sort(&cell->domain);
    for (size_t i = 0; i < ranking->term_count; i++) {
        if (same_guard(&ranking->terms[i], cell, kept_end(ranking))) {
            poly_add(&ranking->terms[i].count, &cell->count, 1);
            return;
        }
    }
    if (ranking->term_count == LOOP_MAX_PIECES)
        summation_fail(&ranking->timestamps->summation, SUMMATION_TOO_MANY_PIECES);
    *LOOP_APPEND(ranking->terms, ranking->term_count) = cell_copy(cell);
}

static void count_cell(struct cell *cell, void *context)
{
    struct ranking *ranking = context;
    cell_sum(&ranking->timestamps->summation, cell, keep_term, ranking);
}

static void count_pairs(struct ranking *ranking, isl_map *pairs)
{
    timestamps_each_cell(ranking->timestamps, isl_set_flatten(isl_map_wrap(pairs)),
                         loop_depth(ranking->statement->scope), count_cell, ranking);
}

/* Counts the instances of `other` that come first, by the outermost loop that tells them apart. */
static void count_earlier(struct ranking *ranking, const struct statement *other)
{
    const struct statement *statement = ranking->statement;
    int shared = loop_shared_depth(statement->scope, other->scope);
    if (!shared && other >= statement)
        return;
    ranking->weight = other->access_count;
    isl_map *pairs =
        isl_map_from_domain_and_range(isl_set_copy(statement->domain), isl_set_copy(other->domain));
    for (int level = 0; level < shared; level++) {
        count_pairs(ranking,
                    isl_map_order_gt(isl_map_copy(pairs), isl_dim_in, level, isl_dim_out, level));
        pairs = isl_map_equate(pairs, isl_dim_in, level, isl_dim_out, level);
    }
    if (other < statement)
        count_pairs(ranking, pairs);
    else
        isl_map_free(pairs);
}

static void add_where(struct statement *statement, isl_set *guard, const struct polynomial *count)
{
    for (size_t i = statement->piece_count; i--;) {
        isl_set *domain = statement->pieces[i].domain;
        if (isl_set_is_disjoint(domain, guard))
            continue;
        isl_set *outside = isl_set_subtract(isl_set_copy(domain), isl_set_copy(guard));
        if (isl_set_is_empty(outside)) {
            isl_set_free(outside);
        } else {
            statement->pieces[i].domain = isl_set_intersect(domain, isl_set_copy(guard));
            struct rank_piece rest = {outside, poly_copy(&statement->pieces[i].rank)};
            *LOOP_APPEND(statement->pieces, statement->piece_count) = rest;
        }
        poly_add(&statement->pieces[i].rank, count, 1);
    }
    isl_set_free(guard);
}

struct agreement {
    struct polynomial difference;
    int parameter_count;
    bool holds;
};

static void check_agreement(struct cell *cell, void *context)
{
    struct agreement *agreement = context;
    cell->interval = poly_copy(&agreement->difference);
    cell->summed |= variable_bit(agreement->parameter_count) - 1;
    cell_solve_equalities(cell);
    agreement->holds &= !cell->interval.count;
}

/* Whether the formula of `wide` is also right on `thin`. Most pieces are mere edges of another. */
static bool covers(struct timestamps *timestamps, const struct rank_piece *wide,
                   const struct rank_piece *thin)
{
    struct agreement agreement = {poly_difference(&wide->rank, &thin->rank),
                                  timestamps->summation.parameter_count, true};
    if (agreement.difference.count)
        timestamps_each_cell(timestamps, isl_set_copy(thin->domain), 0, check_agreement,
                             &agreement);
    poly_free(&agreement.difference);
    return agreement.holds;
}

static void merge_pieces(struct timestamps *timestamps, struct statement *statement)
{
    struct rank_piece *pieces = statement->pieces;
    for (size_t thin = statement->piece_count; thin-- && !timestamps->summation.failure;) {
        for (size_t wide = 0; wide < statement->piece_count; wide++) {
            if (wide == thin || !covers(timestamps, &pieces[wide], &pieces[thin]))
                continue;
            pieces[wide].domain = isl_set_union(pieces[wide].domain, pieces[thin].domain);
            poly_free(&pieces[thin].rank);
            pieces[thin] = pieces[--statement->piece_count];
            break;
        }
    }
    for (size_t i = 0; i < statement->piece_count; i++)
        pieces[i].domain = isl_set_coalesce(pieces[i].domain);
}

static void rank_statement(struct timestamps *timestamps, struct statement *statement)
{
    struct ranking ranking = {.timestamps = timestamps, .statement = statement};
    for (size_t i = 0; i + 1 < timestamps->statement_count && !timestamps->summation.failure; i++)
        count_earlier(&ranking, &timestamps->statements[i]);

    LOOP_APPEND(statement->pieces, statement->piece_count)->domain =
        isl_set_copy(statement->domain);
    for (size_t i = 0; i < ranking.term_count; i++) {
        struct cell *term = &ranking.terms[i];
        cell_widen(term);
        cell_restore(term, kept_end(&ranking));
        if (term->domain.overflowed)
            summation_fail(&timestamps->summation, SUMMATION_TOO_LARGE);
        if (term->count.count && !timestamps->summation.failure)
            add_where(statement, timestamps_cell_set(term, isl_set_get_space(statement->domain)),
                      &term->count);
        cell_free(term);
    }
    loop_release(ranking.terms);
    merge_pieces(timestamps, statement);
}

void timestamps_rank(struct timestamps *timestamps)
{
    for (size_t i = 0; i < timestamps->statement_count && !timestamps->summation.failure; i++)
        rank_statement(timestamps, &timestamps->statements[i]);
}

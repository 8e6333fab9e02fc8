/* A kernel as isl sets and maps: when each access runs, and which line it touches. */
#ifndef ANALYSIS_LOOPS_TIMESTAMPS_H
#define ANALYSIS_LOOPS_TIMESTAMPS_H

#include <isl/map.h>
#include <isl/set.h>

#include "analysis/loops/derivation.h"
#include "analysis/loops/summation.h"

/* Where `domain` holds, a statement's first access has `rank` accesses before it. */
struct rank_piece {
    isl_set *domain;
    struct polynomial rank; /* in the parameters, then the statement's iterators */
};

/* Consecutive accesses of one scope. */
struct statement {
    const struct loop_scope *scope;
    int first_access, access_count;
    isl_set *domain; /* a loop with a step has the number of steps taken as its dimension */
    size_t piece_count;
    struct rank_piece *pieces;
};

struct timestamps {
    isl_ctx *isl;
    struct loop_derivation *derivation;
    struct summation summation;
    /* The last statement has no accesses and follows all others: its rank is the run's length. */
    size_t statement_count;
    struct statement *statements;
    struct statement **statement_of; /* each access */
    isl_map **lines;                 /* for each access, from its iterations to its array's lines */
};

/* Needs `isl`, and the classes of `derivation`. */
void timestamps_build(struct timestamps *timestamps);
void timestamps_free(struct timestamps *timestamps);

/* Visits disjoint cells that make up the set, which it uses up. Their variables are the parameters,
 * the set's dimensions, of which the first `kept` are not summed, and then summed quotients. */
void timestamps_each_cell(struct timestamps *timestamps, isl_set *set, int kept,
                          cell_visitor *visit, void *context);
/* The points of `space`, which it uses up, that lie in a finished and restored cell. */
isl_set *timestamps_cell_set(const struct cell *cell, isl_space *space);

/* Fills the pieces of every statement. */
void timestamps_rank(struct timestamps *timestamps);

#endif

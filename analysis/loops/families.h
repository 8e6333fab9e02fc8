/* Groups accesses by their reuse interval (Zhu et al., Algorithm 1). */
#ifndef ANALYSIS_LOOPS_FAMILIES_H
#define ANALYSIS_LOOPS_FAMILIES_H

#include "analysis/loops/derivation.h"
#include "analysis/loops/summation.h"

struct family_collector {
    struct loop_derivation *derivation;
    struct summation *summation;
    int array;
    bool imaginary;
};

/* Adds the accesses of a cell whose `interval` is set, and whose variables are all summed. */
void families_add(struct family_collector *collector, struct cell *cell);
/* Merges equal families, and finds the totals of each. */
void families_finish(struct loop_derivation *derivation, struct summation *summation);
/* Sums the cell into `terms`. */
void families_total(const struct loop_derivation *derivation, struct summation *summation,
                    struct cell *cell, struct loop_terms *terms);

/* The domain with only its first 1, 2, ... variables, for walking it in order. Fills one system for
 * each dimension; the caller frees them. */
void family_levels(const struct loop_family *family, struct system *levels);
/* Fills `lows` and `highs` with bounds that hold at all sizes, and are tight near `quotients`. */
void family_bound(const struct loop_derivation *derivation, struct loop_family *family,
                  const int64_t *quotients);
/* A sufficient test that the polynomial is nowhere negative on `region`, a system over the
 * parameters of which only the bounds on single variables are used. */
bool loop_proves_not_negative(const struct polynomial *poly, const struct system *region);

#endif

/* Walks the points of a family at given sizes, or a stratified sample of them. */
#ifndef ANALYSIS_LOOPS_WALK_H
#define ANALYSIS_LOOPS_WALK_H

#include "analysis/loops/derivation.h"

/* `weight` is the number of points that this one stands for. Returns whether to go on. */
typedef bool point_visitor(__int128 interval, __int128 count, double weight, void *context);

/* Visits about `budget` points at most; with INFINITY, all. Returns false if the visitor stopped
 * it, or a number did not fit. */
bool family_walk(const struct loop_family *family, const int64_t *quotients, double budget,
                 point_visitor *visit, void *context);

/* False if the number needs more than 126 bits. */
bool loop_to_int128(const mpz_t number, __int128 *value);

#endif

/* Systems of linear inequalities over the integers, in machine words.
 *
 * Counting asks many thousands of small questions about emptiness, and needs only a sound answer,
 * not a complete one. Fourier-Motzkin elimination gives that in microseconds. */
#ifndef ANALYSIS_LOOPS_SYSTEM_H
#define ANALYSIS_LOOPS_SYSTEM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "analysis/loops/limits.h"

struct affine {
    int32_t of[LOOP_MAX_VARIABLES];
    int64_t constant;
};

/* The points at which every row is at least zero. Rows are in lowest terms, and no two are
 * parallel and of the same direction. An equality is a pair of opposite rows. */
struct system {
    size_t count;
    struct affine *rows;
    int width; /* variables from here on do not occur */
    bool contradictory;
    bool overflowed; /* a row did not fit and was left out, so there are too many points */
};

struct affine affine_negated(const struct affine *form);
/* The row that holds exactly where `row` does not. */
struct affine affine_complement(const struct affine *row);
__int128 affine_value(const struct affine *form, int width, const int64_t *point);
int affine_sole_variable(const struct affine *row); /* -1 unless it has just one */
int64_t loop_gcd(int64_t a, int64_t b);
int64_t loop_lcm(int64_t a, int64_t b);
__int128 loop_floor_divide(__int128 value, int64_t positive);

struct system system_copy(const struct system *system);
void system_free(struct system *system);
void system_add(struct system *system, const struct affine *row);
/* Adds the row a_times * a + b_times * b + constant. */
void system_add_sum(struct system *system, const struct affine *a, int64_t a_times,
                    const struct affine *b, int64_t b_times, int64_t constant);
void system_remove(struct system *system, size_t row);
/* Replaces the variable by value / divisor; `value` may mention the variable itself. */
void system_substitute(struct system *system, int variable, const struct affine *value,
                       int64_t divisor);
/* The shadow along a variable. It may hold integer points that have none above them. */
struct system system_project(const struct system *system, int variable);

/* The row opposite to `row`, or NULL. Their constants add up to the width between them. */
const struct affine *system_opposite(const struct system *system, const struct affine *row);
bool system_holds_at(const struct system *system, const int64_t *point);
/* True only when there is no integer point; false proves nothing. */
bool system_is_empty(const struct system *system);
bool system_implies(const struct system *system, const struct affine *row);
void system_drop_redundant(struct system *system);
/* Constants between which the variable stays, if there are any. */
bool system_range(const struct system *system, int variable, int64_t *least, int64_t *most);
/* Puts the rows in a fixed order, which system_compare needs. */
void system_sort(struct system *system);
int system_compare(const struct system *a, const struct system *b);

#endif

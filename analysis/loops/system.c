#include "analysis/loops/system.h"

#include <stdlib.h>
#include <string.h>

#include "analysis/loops/memory.h"

/* Elimination can square the number of rows. Past this many it gives up and proves nothing. */
enum { MAX_SHADOW_ROWS = 300 };

#define MAX_CONSTANT (INT64_MAX / 4)

struct affine affine_negated(const struct affine *form)
{
    struct affine negated = {.constant = -form->constant};
    for (int v = 0; v < LOOP_MAX_VARIABLES; v++)
        negated.of[v] = -form->of[v];
    return negated;
}

struct affine affine_complement(const struct affine *row)
{
    struct affine complement = affine_negated(row);
    complement.constant--;
    return complement;
}

__int128 affine_value(const struct affine *form, int width, const int64_t *point)
{
    __int128 value = form->constant;
    for (int v = 0; v < width; v++)
        if (form->of[v])
            value += (__int128)form->of[v] * point[v];
    return value;
}

int affine_sole_variable(const struct affine *row)
{
    int found = -1;
    for (int v = 0; v < LOOP_MAX_VARIABLES; v++) {
        if (row->of[v] && found >= 0)
            return -1;
        if (row->of[v])
            found = v;
    }
    return found;
}

int64_t loop_gcd(int64_t a, int64_t b)
{
    while (b) {
        int64_t rest = a % b;
        a = b;
        b = rest;
    }
    return llabs(a);
}

int64_t loop_lcm(int64_t a, int64_t b)
{
    return a && b ? llabs(a / loop_gcd(a, b) * b) : 0;
}

__int128 loop_floor_divide(__int128 value, int64_t positive)
{
    return positive == 1 ? value : value / positive - (value % positive < 0);
}

struct system system_copy(const struct system *system)
{
    struct system copy = *system;
    copy.rows = loop_allocate((system->count + 2) * sizeof *copy.rows);
    if (system->count)
        memcpy(copy.rows, system->rows, system->count * sizeof *copy.rows);
    return copy;
}

void system_free(struct system *system)
{
    loop_release(system->rows);
    system->rows = NULL;
    system->count = 0;
}

/* 1 for rows of the same direction, -1 for opposite ones, otherwise 0. */
static int direction(const struct affine *a, const struct affine *b, int width)
{
    bool same = true, opposite = true;
    for (int v = width - 1; v >= 0 && (same || opposite); v--) {
        same &= a->of[v] == b->of[v];
        opposite &= a->of[v] == -b->of[v];
    }
    return same ? 1 : -opposite;
}

void system_add(struct system *system, const struct affine *row)
{
    struct affine reduced = *row;
    int64_t divisor = 0;
    for (int v = 0; v < system->width && divisor != 1; v++)
        if (row->of[v])
            divisor = loop_gcd(row->of[v], divisor);
    if (!divisor) {
        system->contradictory |= row->constant < 0;
        return;
    }
    for (int v = 0; v < system->width && divisor > 1; v++)
        reduced.of[v] /= divisor;
    reduced.constant = loop_floor_divide(row->constant, divisor);

    struct affine *parallel = NULL;
    for (size_t i = 0; i < system->count; i++) {
        int sign = direction(&system->rows[i], &reduced, system->width);
        if (sign > 0)
            parallel = &system->rows[i];
        else if (sign < 0 && system->rows[i].constant + reduced.constant < 0)
            system->contradictory = true;
    }
    if (!parallel)
        *LOOP_APPEND(system->rows, system->count) = reduced;
    else if (reduced.constant < parallel->constant)
        parallel->constant = reduced.constant;
}

void system_add_sum(struct system *system, const struct affine *a, int64_t a_times,
                    const struct affine *b, int64_t b_times, int64_t constant)
{
    __int128 total = (__int128)a->constant * a_times + (__int128)b->constant * b_times + constant;
    struct affine sum = {.constant = (int64_t)total};
    bool fits = total <= MAX_CONSTANT && total >= -MAX_CONSTANT;
    for (int v = 0; v < system->width; v++) {
        int64_t coefficient = a->of[v] * a_times + b->of[v] * b_times;
        fits &= llabs(coefficient) <= INT32_MAX;
        sum.of[v] = (int32_t)coefficient;
    }
    if (fits)
        system_add(system, &sum);
    else
        system->overflowed = true;
}

void system_remove(struct system *system, size_t row)
{
    system->rows[row] = system->rows[--system->count];
}

/* A copy with only the rows in which the variable does not occur. */
static struct system rows_without(const struct system *system, int variable)
{
    struct system rest = system_copy(system);
    for (size_t i = rest.count; i--;)
        if (rest.rows[i].of[variable])
            system_remove(&rest, i);
    return rest;
}

void system_substitute(struct system *system, int variable, const struct affine *value,
                       int64_t divisor)
{
    struct system result = rows_without(system, variable);
    for (size_t i = 0; i < system->count; i++) {
        struct affine row = system->rows[i];
        int64_t times = row.of[variable];
        row.of[variable] = 0;
        if (times)
            system_add_sum(&result, &row, divisor, value, times, 0);
    }
    system_free(system);
    *system = result;
}

struct system system_project(const struct system *system, int variable)
{
    struct system shadow = rows_without(system, variable);
    for (size_t i = 0; i < system->count; i++) {
        const struct affine *lower = &system->rows[i];
        for (size_t j = 0; lower->of[variable] > 0 && j < system->count; j++) {
            const struct affine *upper = &system->rows[j];
            if (upper->of[variable] < 0 && shadow.count < MAX_SHADOW_ROWS)
                system_add_sum(&shadow, lower, -upper->of[variable], upper, lower->of[variable], 0);
        }
    }
    return shadow;
}

const struct affine *system_opposite(const struct system *system, const struct affine *row)
{
    for (size_t i = 0; i < system->count; i++)
        if (direction(&system->rows[i], row, system->width) < 0)
            return &system->rows[i];
    return NULL;
}

bool system_holds_at(const struct system *system, const int64_t *point)
{
    for (size_t i = 0; i < system->count; i++)
        if (affine_value(&system->rows[i], system->width, point) < 0)
            return false;
    return !system->contradictory;
}

struct bound_counts {
    int lower[LOOP_MAX_VARIABLES], upper[LOOP_MAX_VARIABLES];
    bool scaled_lower[LOOP_MAX_VARIABLES], scaled_upper[LOOP_MAX_VARIABLES];
};

static struct bound_counts count_bounds(const struct system *system)
{
    struct bound_counts counts = {0};
    for (size_t i = 0; i < system->count; i++) {
        const int32_t *of = system->rows[i].of;
        for (int v = 0; v < system->width; v++) {
            if (!of[v])
                continue;
            (of[v] > 0 ? counts.lower : counts.upper)[v]++;
            counts.scaled_lower[v] |= of[v] > 1;
            counts.scaled_upper[v] |= of[v] < -1;
        }
    }
    return counts;
}

/* Projects along every variable but `spared`, first along those that lose no precision. Uses up
 * `system`. */
static struct system project_all(struct system system, int spared)
{
    while (!system.contradictory) {
        struct bound_counts counts = count_bounds(&system);
        int best = -1, best_cost = 0;
        for (int v = 0; v < system.width; v++) {
            if (v == spared)
                continue;
            int rows = counts.lower[v] + counts.upper[v];
            int cost = counts.lower[v] * counts.upper[v] - rows +
                       8 * (counts.scaled_lower[v] && counts.scaled_upper[v]);
            if (rows && (best < 0 || cost < best_cost)) {
                best = v;
                best_cost = cost;
            }
        }
        if (best < 0)
            break;
        struct system shadow = system_project(&system, best);
        system_free(&system);
        system = shadow;
    }
    return system;
}

static bool projects_to_nothing(struct system used_up)
{
    struct system shadow = project_all(used_up, LOOP_MAX_VARIABLES);
    system_free(&shadow);
    return shadow.contradictory;
}

bool system_is_empty(const struct system *system)
{
    return projects_to_nothing(system_copy(system));
}

static bool rules_out_complement(struct system used_up, const struct affine *row)
{
    struct affine complement = affine_complement(row);
    system_add(&used_up, &complement);
    return projects_to_nothing(used_up);
}

bool system_implies(const struct system *system, const struct affine *row)
{
    return rules_out_complement(system_copy(system), row);
}

static bool is_only_bound(const struct system *system, const struct bound_counts *counts,
                          const struct affine *row)
{
    for (int v = 0; v < system->width; v++)
        if (row->of[v] && (row->of[v] > 0 ? counts->lower : counts->upper)[v] == 1)
            return true;
    return false;
}

void system_drop_redundant(struct system *system)
{
    struct bound_counts counts = count_bounds(system);
    for (size_t i = system->count; i--;) {
        const struct affine *row = &system->rows[i];
        const struct affine *opposite = system_opposite(system, row);
        bool is_equality = opposite && opposite->constant + row->constant == 0;
        if (is_equality || is_only_bound(system, &counts, row))
            continue;
        struct system others = system_copy(system);
        system_remove(&others, i);
        if (rules_out_complement(others, row)) {
            system_remove(system, i);
            counts = count_bounds(system);
        }
    }
}

bool system_range(const struct system *system, int variable, int64_t *least, int64_t *most)
{
    struct system shadow = project_all(system_copy(system), variable);
    bool bounded = !shadow.contradictory && shadow.count == 2;
    for (size_t i = 0; bounded && i < 2; i++) {
        if (shadow.rows[i].of[variable] > 0)
            *least = -shadow.rows[i].constant;
        else
            *most = shadow.rows[i].constant;
    }
    system_free(&shadow);
    return bounded;
}

static int by_bytes(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(struct affine));
}

void system_sort(struct system *system)
{
    if (system->count > 1)
        qsort(system->rows, system->count, sizeof *system->rows, by_bytes);
}

int system_compare(const struct system *a, const struct system *b)
{
    if (a->count != b->count)
        return a->count < b->count ? -1 : 1;
    return a->count ? memcmp(a->rows, b->rows, a->count * sizeof *a->rows) : 0;
}

#include "analysis/loops/summation.h"

#include <stdlib.h>

struct job {
    struct summation *summation;
    cell_visitor *visit;
    void *context;
};

static void sum_from(const struct job *job, struct cell *cell, int chosen);

void summation_fail(struct summation *summation, enum summation_failure failure)
{
    enum summation_failure none = SUMMATION_OK;
    atomic_compare_exchange_strong(&summation->failure, &none, failure);
}

struct cell cell_new(int width, int first_summed)
{
    struct cell cell = {.domain.width = width, .count = poly_constant(1)};
    cell.summed = variable_bit(width) - variable_bit(first_summed);
    for (int v = 0; v < LOOP_MAX_VARIABLES; v++)
        cell.stride[v] = 1;
    return cell;
}

struct cell cell_copy(const struct cell *cell)
{
    struct cell copy = *cell;
    copy.domain = system_copy(&cell->domain);
    copy.count = poly_copy(&cell->count);
    copy.moment = poly_copy(&cell->moment);
    copy.interval = poly_copy(&cell->interval);
    return copy;
}

void cell_free(struct cell *cell)
{
    system_free(&cell->domain);
    poly_free(&cell->count);
    poly_free(&cell->moment);
    poly_free(&cell->interval);
}

void cell_substitute(struct cell *cell, int variable, const struct affine *value, int64_t divisor)
{
    struct polynomial poly = poly_affine(value);
    poly_scale(&poly, 1, divisor);
    system_substitute(&cell->domain, variable, value, divisor);
    poly_substitute(&cell->count, variable, &poly);
    poly_substitute(&cell->moment, variable, &poly);
    poly_substitute(&cell->interval, variable, &poly);
    poly_free(&poly);
}

/* The bound that a row with a unit coefficient puts on the variable. */
static struct affine bound_from(const struct affine *row, int variable)
{
    struct affine bound = row->of[variable] > 0 ? affine_negated(row) : *row;
    bound.of[variable] = 0;
    return bound;
}

static bool solve_one_equality(struct cell *cell)
{
    for (size_t i = 0; i < cell->domain.count; i++) {
        const struct affine *row = &cell->domain.rows[i];
        const struct affine *opposite = system_opposite(&cell->domain, row);
        if (!opposite || opposite->constant + row->constant)
            continue;
        for (int v = cell->domain.width; v--;) {
            if (abs(row->of[v]) != 1 || !(cell->summed & variable_bit(v)))
                continue;
            struct affine value = bound_from(row, v);
            cell_substitute(cell, v, &value, 1);
            cell->summed &= ~variable_bit(v);
            return true;
        }
    }
    return false;
}

void cell_solve_equalities(struct cell *cell)
{
    while (!cell->domain.contradictory && solve_one_equality(cell))
        ;
}

void cell_restore(struct cell *cell, int end)
{
    for (int v = 0; v < end; v++) {
        if (cell->stride[v] == 1)
            continue;
        struct affine value = {.constant = -cell->offset[v]};
        value.of[v] = 1;
        cell_substitute(cell, v, &value, cell->stride[v]);
    }
}

void cell_widen(struct cell *cell)
{
    if (!cell->count.count)
        return;
    for (size_t i = 0; i < cell->domain.count; i++) {
        struct affine *row = &cell->domain.rows[i];
        /* A polynomial that is not zero vanishes on few parallel planes, so this ends. */
        do
            row->constant++;
        while (poly_vanishes_on(&cell->count, row) && poly_vanishes_on(&cell->moment, row));
        row->constant--;
    }
}

/* The modulus to split `other` by, for every bound of `variable` to have a unit coefficient. */
static int64_t modulus_needed(const struct system *domain, int variable, int other)
{
    int64_t modulus = 1;
    for (size_t i = 0; other != variable && i < domain->count; i++) {
        int64_t own = abs(domain->rows[i].of[variable]);
        if (own > 1 && modulus <= LOOP_MAX_MODULUS)
            modulus = loop_lcm(modulus, own / loop_gcd(own, domain->rows[i].of[other]));
    }
    return modulus;
}

/* About how many cells summing the variable would make. */
static double cost_of(const struct job *job, const struct system *domain, int variable)
{
    double lower = 0, upper = 0;
    for (size_t i = 0; i < domain->count; i++) {
        lower += domain->rows[i].of[variable] > 0;
        upper += domain->rows[i].of[variable] < 0;
    }
    double cost = lower * upper;
    for (int v = 0; v < domain->width; v++) {
        int64_t modulus = modulus_needed(domain, variable, v);
        /* Narrowing a parameter's class makes no cells, but it weakens the result. */
        if (modulus > 1)
            cost *= v < job->summation->parameter_count ? 4 : (double)modulus;
    }
    return cost;
}

static int cheapest_variable(const struct job *job, const struct cell *cell)
{
    int best = -1;
    double best_cost = 0;
    for (int v = cell->domain.width; v--;) {
        if (!(cell->summed & variable_bit(v)))
            continue;
        double cost = cost_of(job, &cell->domain, v);
        if (best < 0 || cost < best_cost) {
            best = v;
            best_cost = cost;
        }
    }
    return best;
}

static void sum_residue(const struct job *job, const struct cell *cell, int chosen, int variable,
                        int64_t modulus, int64_t residue)
{
    struct cell part = cell_copy(cell);
    struct affine value = {.constant = residue};
    value.of[variable] = (int32_t)modulus;
    cell_substitute(&part, variable, &value, 1);
    part.offset[variable] += part.stride[variable] * residue;
    part.stride[variable] *= modulus;
    sum_from(job, &part, chosen);
    cell_free(&part);
}

static void split_by_residue(const struct job *job, const struct cell *cell, int chosen,
                             int variable, int64_t modulus)
{
    struct summation *summation = job->summation;
    int64_t stride = cell->stride[variable];
    if (modulus > LOOP_MAX_MODULUS / stride) {
        summation_fail(summation, SUMMATION_TOO_LARGE);
    } else if (variable < summation->parameter_count) {
        summation->modulus[variable] = loop_lcm(summation->modulus[variable], stride * modulus);
        if (summation->modulus[variable] > LOOP_MAX_MODULUS)
            summation_fail(summation, SUMMATION_TOO_LARGE);
        sum_residue(job, cell, chosen, variable, modulus,
                    summation->like[variable] / stride % modulus);
    } else {
        for (int64_t residue = 0; residue < modulus && !summation->failure; residue++)
            sum_residue(job, cell, chosen, variable, modulus, residue);
    }
}

/* Sums over the part of the cell where these two rows are the bounds that bind. A tie goes to the
 * earlier row. */
static void sum_between(const struct job *job, const struct cell *cell, int variable,
                        const struct affine *lower, const struct affine *upper)
{
    struct system domain = {.width = cell->domain.width};
    for (size_t i = 0; i < cell->domain.count; i++) {
        const struct affine *row = &cell->domain.rows[i];
        const struct affine *binding = row->of[variable] > 0 ? lower : upper;
        if (!row->of[variable])
            system_add(&domain, row);
        else if (row != binding)
            system_add_sum(&domain, row, 1, binding, -1, row < binding ? -1 : 0);
    }
    system_add_sum(&domain, lower, 1, upper, 1, 0);

    struct cell part = cell_copy(cell);
    system_free(&part.domain);
    part.domain = domain;
    part.summed &= ~variable_bit(variable);
    if (!system_is_empty(&domain)) {
        struct affine first_form = bound_from(lower, variable);
        struct affine last_form = bound_from(upper, variable);
        struct polynomial first = poly_affine(&first_form), last = poly_affine(&last_form);
        poly_sum(&part.count, variable, &first, &last);
        poly_sum(&part.moment, variable, &first, &last);
        poly_free(&first);
        poly_free(&last);
        sum_from(job, &part, -1);
    }
    cell_free(&part);
}

static void sum_variable(const struct job *job, const struct cell *cell, int variable)
{
    const struct system *domain = &cell->domain;
    for (int v = 0; v < domain->width; v++) {
        int64_t modulus = modulus_needed(domain, variable, v);
        if (modulus > 1) {
            split_by_residue(job, cell, variable, v, modulus);
            return;
        }
    }
    for (size_t i = 0; i < domain->count; i++)
        for (size_t j = 0; domain->rows[i].of[variable] > 0 && j < domain->count; j++)
            if (domain->rows[j].of[variable] < 0 && !job->summation->failure)
                sum_between(job, cell, variable, &domain->rows[i], &domain->rows[j]);
}

/* `chosen` is the variable that earlier splits were made for, or -1. Keeping to it ensures that
 * the splitting ends. */
static void sum_from(const struct job *job, struct cell *cell, int chosen)
{
    uint64_t before = cell->summed;
    cell_solve_equalities(cell);
    if (cell->domain.overflowed)
        summation_fail(job->summation, SUMMATION_TOO_LARGE);
    if (job->summation->failure || system_is_empty(&cell->domain))
        return;
    system_drop_redundant(&cell->domain);
    if (!cell->summed)
        job->visit(cell, job->context);
    else if (chosen >= 0 && cell->summed == before)
        sum_variable(job, cell, chosen);
    else
        sum_variable(job, cell, cheapest_variable(job, cell));
}

void cell_sum(struct summation *summation, struct cell *cell, cell_visitor *visit, void *context)
{
    sum_from(&(struct job){summation, visit, context}, cell, -1);
}

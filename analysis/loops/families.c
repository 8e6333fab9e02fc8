#include "analysis/loops/families.h"

#include <stdlib.h>

#include "analysis/loops/memory.h"

/* An interval that varies only with the place in a line is listed value by value, up to here. */
enum { MAX_LISTED_VALUES = 64 };

static void free_terms(struct loop_terms *terms)
{
    for (size_t i = 0; i < terms->count; i++) {
        system_free(&terms->items[i].guard);
        poly_free(&terms->items[i].count);
        poly_free(&terms->items[i].moment);
    }
    loop_release(terms->items);
}

static void free_polynomials(struct loop_polynomials *list)
{
    for (size_t i = 0; i < list->count; i++)
        poly_free(&list->items[i]);
    loop_release(list->items);
}

static void free_family(struct loop_family *family)
{
    system_free(&family->domain);
    poly_free(&family->interval);
    poly_free(&family->count);
    free_terms(&family->totals);
    free_polynomials(&family->lows);
    free_polynomials(&family->highs);
}

void loop_derivation_free(struct loop_derivation *derivation)
{
    if (!derivation)
        return;
    for (size_t i = 0; i < derivation->family_count; i++)
        free_family(&derivation->families[i]);
    loop_release(derivation->families);
    for (size_t i = 0; i < derivation->reuse_count; i++)
        cell_free(&derivation->reuses[i].cell);
    loop_release(derivation->reuses);
    free_terms(&derivation->accesses);
    loop_release(derivation);
}

struct totalling {
    struct summation *summation;
    struct system assumed;
    struct loop_terms *terms;
};

static void add_term(struct cell *cell, void *context)
{
    struct totalling *totalling = context;
    struct loop_terms *terms = totalling->terms;
    struct system *guard = &cell->domain;
    cell_widen(cell);
    cell_restore(cell, totalling->summation->parameter_count);
    if (guard->overflowed)
        summation_fail(totalling->summation, SUMMATION_TOO_LARGE);
    guard->width = totalling->summation->parameter_count;
    for (size_t i = guard->count; i--;)
        if (system_implies(&totalling->assumed, &guard->rows[i]))
            system_remove(guard, i);
    system_sort(guard);

    size_t i = 0;
    while (i < terms->count && system_compare(&terms->items[i].guard, guard))
        i++;
    if (i == terms->count)
        LOOP_APPEND(terms->items, terms->count)->guard = system_copy(guard);
    poly_add(&terms->items[i].count, &cell->count, 1);
    poly_add(&terms->items[i].moment, &cell->moment, 1);
}

void families_total(const struct loop_derivation *derivation, struct summation *summation,
                    struct cell *cell, struct loop_terms *terms)
{
    struct totalling totalling = {summation, loop_assumptions(derivation), terms};
    cell_sum(summation, cell, add_term, &totalling);
    system_free(&totalling.assumed);
}

static uint64_t interval_variables(const struct cell *cell, int parameter_count)
{
    uint64_t variables = 0;
    for (int v = parameter_count; v < cell->domain.width; v++)
        if (poly_degree(&cell->interval, v))
            variables |= variable_bit(v);
    return variables;
}

/* The family to add to. Those of a single interval are found again here; others merge later. */
static struct loop_family *family_for(struct family_collector *collector,
                                      const struct polynomial *interval, int dimensions)
{
    struct loop_derivation *derivation = collector->derivation;
    struct loop_family *family = NULL;
    for (size_t i = 0; !dimensions && !family && i < derivation->family_count; i++) {
        struct loop_family *known = &derivation->families[i];
        if (!known->dimensions && known->imaginary == collector->imaginary &&
            !poly_compare(&known->interval, interval))
            family = known;
    }
    if (!family) {
        if (derivation->family_count == LOOP_MAX_PIECES)
            summation_fail(collector->summation, SUMMATION_TOO_MANY_PIECES);
        family = LOOP_APPEND(derivation->families, derivation->family_count);
        family->dimensions = dimensions;
        family->imaginary = collector->imaginary;
        family->interval = poly_copy(interval);
    }
    family->arrays.words[collector->array / 64] |= variable_bit(collector->array % 64);
    return family;
}

static void add_single(struct family_collector *collector, struct cell *cell)
{
    struct cell restored = cell_copy(cell);
    cell_restore(&restored, collector->summation->parameter_count);
    struct loop_family *family = family_for(collector, &restored.interval, 0);
    cell_free(&restored);
    poly_free(&cell->interval);
    families_total(collector->derivation, collector->summation, cell, &family->totals);
}

/* Renumbers the summed variables to follow the parameters, and returns how many there are. */
static int pack_variables(struct cell *cell, int parameter_count)
{
    int next = parameter_count;
    for (int v = parameter_count; v < cell->domain.width; v++) {
        if (!(cell->summed & variable_bit(v)))
            continue;
        struct affine renamed = {0};
        renamed.of[next++] = 1;
        cell_substitute(cell, v, &renamed, 1);
    }
    cell->domain.width = next;
    return next - parameter_count;
}

struct varying {
    struct family_collector *collector;
    uint64_t variables;
};

static void add_varying(struct cell *cell, void *context)
{
    const struct varying *varying = context;
    struct family_collector *collector = varying->collector;
    int parameter_count = collector->summation->parameter_count;
    cell->summed = varying->variables;
    cell_solve_equalities(cell);
    if (cell->summed != varying->variables) {
        families_add(collector, cell);
        return;
    }
    cell_restore(cell, parameter_count);
    int dimensions = pack_variables(cell, parameter_count);
    struct loop_family *family = family_for(collector, &cell->interval, dimensions);
    system_sort(&cell->domain);
    family->domain = system_copy(&cell->domain);
    family->count = poly_copy(&cell->count);
}

/* 0 <= form <= width. */
struct slab {
    struct affine form;
    int64_t width;
};

static bool has_unit_among(const struct affine *row, uint64_t variables)
{
    for (int v = 0; v < LOOP_MAX_VARIABLES; v++)
        if (variables & variable_bit(v) && abs(row->of[v]) == 1)
            return true;
    return false;
}

/* The narrowest slab that determines one of the variables once its value is chosen. */
static bool find_slab(const struct system *domain, uint64_t variables, struct slab *slab)
{
    slab->width = MAX_LISTED_VALUES;
    for (int v = 0; v < domain->width; v++) {
        int64_t least = 0, most = 0;
        if (variables & variable_bit(v) && system_range(domain, v, &least, &most) &&
            most - least < slab->width) {
            *slab = (struct slab){{.constant = -least}, most - least};
            slab->form.of[v] = 1;
        }
    }
    for (size_t i = 0; i < domain->count; i++) {
        const struct affine *row = &domain->rows[i], *opposite = system_opposite(domain, row);
        if (opposite && opposite->constant + row->constant < slab->width &&
            has_unit_among(row, variables))
            *slab = (struct slab){*row, opposite->constant + row->constant};
    }
    return slab->width < MAX_LISTED_VALUES;
}

static struct cell slice_of(const struct cell *cell, const struct slab *slab, int64_t value)
{
    struct cell slice = cell_copy(cell);
    system_add_sum(&slice.domain, &slab->form, 1, &slab->form, 0, -value);
    system_add_sum(&slice.domain, &slab->form, -1, &slab->form, 0, value);
    cell_solve_equalities(&slice);
    return slice;
}

/* Whether cutting the cell into at most `slices` slices seems to leave each a single interval. */
static bool slices_to_singles(const struct cell *cell, int parameter_count, int64_t slices)
{
    uint64_t variables = interval_variables(cell, parameter_count);
    struct slab slab;
    if (!variables)
        return true;
    if (!find_slab(&cell->domain, variables, &slab) || slab.width >= slices)
        return false;
    struct cell slice = slice_of(cell, &slab, slab.width / 2);
    bool single = slice.domain.contradictory ||
                  slices_to_singles(&slice, parameter_count, slices / (slab.width + 1));
    cell_free(&slice);
    return single;
}

void families_add(struct family_collector *collector, struct cell *cell)
{
    int parameter_count = collector->summation->parameter_count;
    cell_solve_equalities(cell);
    if (collector->summation->failure || system_is_empty(&cell->domain))
        return;
    uint64_t variables = interval_variables(cell, parameter_count);
    struct slab slab;
    if (!variables) {
        add_single(collector, cell);
    } else if (slices_to_singles(cell, parameter_count, MAX_LISTED_VALUES) &&
               find_slab(&cell->domain, variables, &slab)) {
        for (int64_t value = 0; value <= slab.width; value++) {
            struct cell slice = slice_of(cell, &slab, value);
            families_add(collector, &slice);
            cell_free(&slice);
        }
    } else {
        cell->summed &= ~variables;
        cell_sum(collector->summation, cell, add_varying, &(struct varying){collector, variables});
    }
}

static int by_shape(const void *left, const void *right)
{
    const struct loop_family *a = left, *b = right;
    if (a->dimensions != b->dimensions)
        return a->dimensions - b->dimensions;
    if (a->imaginary != b->imaginary)
        return a->imaginary - b->imaginary;
    int order = poly_compare(&a->interval, &b->interval);
    return order ? order : system_compare(&a->domain, &b->domain);
}

static void merge_equal_families(struct loop_derivation *derivation)
{
    struct loop_family *families = derivation->families;
    if (derivation->family_count > 1)
        qsort(families, derivation->family_count, sizeof *families, by_shape);
    size_t kept = 0;
    for (size_t i = 0; i < derivation->family_count; i++) {
        if (!kept || by_shape(&families[kept - 1], &families[i])) {
            families[kept++] = families[i];
            continue;
        }
        poly_add(&families[kept - 1].count, &families[i].count, 1);
        for (int word = 0; word < LOOP_MAX_ARRAYS / 64; word++)
            families[kept - 1].arrays.words[word] |= families[i].arrays.words[word];
        free_family(&families[i]);
    }
    derivation->family_count = kept;
}

void families_finish(struct loop_derivation *derivation, struct summation *summation)
{
    merge_equal_families(derivation);
    for (size_t i = 0; i < derivation->family_count && !summation->failure; i++) {
        struct loop_family *family = &derivation->families[i];
        if (!family->dimensions)
            continue;
        struct cell cell = cell_new(family->domain.width, summation->parameter_count);
        cell.domain = system_copy(&family->domain);
        poly_multiply(&cell.count, &family->count);
        cell.moment = poly_product(&family->count, &family->interval);
        families_total(derivation, summation, &cell, &family->totals);
        cell_free(&cell);
    }
}

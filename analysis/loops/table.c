#include "analysis/loops/table.h"

#include <math.h>

#include "analysis/loops/families.h"
#include "analysis/loops/memory.h"

/* How far the lower bounds of the quotients may be raised to prove the order of the rows. */
enum { MAX_RAISE = 256 };
/* A row that is only a bound is left out of the scaling unless it saves this share of misses. */
static const double NOTABLE_SHARE = 0.01;

static void add_applying(struct loop_table *table, const struct loop_terms *terms,
                         struct polynomial *count, struct polynomial *moment)
{
    for (const struct loop_term *term = terms->items; term != terms->items + terms->count; term++) {
        if (!system_holds_at(&term->guard, table->evaluation->quotients))
            continue;
        poly_add(count, &term->count, 1);
        poly_add(moment, &term->moment, 1);
        for (size_t i = 0; i < term->guard.count; i++)
            system_add(&table->conditions, &term->guard.rows[i]);
    }
}

/* Narrows the conditions until no term that was left out can apply. */
static void exclude_others(struct loop_table *table, const struct loop_terms *terms)
{
    const int64_t *point = table->evaluation->quotients;
    for (const struct loop_term *term = terms->items; term != terms->items + terms->count; term++) {
        if (!term->count.count || system_holds_at(&term->guard, point))
            continue;
        struct system both = system_copy(&table->conditions);
        const struct affine *broken = NULL;
        for (size_t i = 0; i < term->guard.count; i++) {
            system_add(&both, &term->guard.rows[i]);
            if (affine_value(&term->guard.rows[i], both.width, point) < 0)
                broken = &term->guard.rows[i];
        }
        if (broken && !system_is_empty(&both)) {
            struct affine complement = affine_complement(broken);
            system_add(&table->conditions, &complement);
        }
        system_free(&both);
    }
}

static void add_span(struct loop_table *table, struct loop_table_row *row,
                     const struct loop_family *family, struct polynomial *moment)
{
    struct polynomial count = {0};
    add_applying(table, &family->totals, &count, moment);
    poly_add(&row->count, &count, 1);
    poly_add(&row->imaginary, &count, family->imaginary);
    for (int word = 0; word < LOOP_MAX_ARRAYS / 64; word++)
        row->arrays.words[word] |= family->arrays.words[word];
    if (!family->dimensions) {
        poly_multiply(&count, &family->interval);
        poly_add(moment, &count, 1);
    }
    poly_free(&count);
}

static void fill_rows(struct loop_table *table)
{
    struct polynomial moment = {0}, left = poly_copy(&table->accesses);
    for (size_t i = 0; i < table->row_count; i++) {
        struct loop_table_row *row = &table->rows[i];
        const struct loop_row *values = row->values = &table->evaluation->rows[i];
        for (const struct loop_span *span = values->first; span <= values->last; span++)
            add_span(table, row, span->family, &moment);
        const struct polynomial *low = values->lowest->low_formula;
        const struct polynomial *high = values->last->high_formula;
        row->low = low ? poly_copy(low) : poly_constant(1);
        row->high = poly_copy(high ? high : &table->accesses);

        poly_add(&left, &row->count, -1);
        poly_add(&table->data_lines, &row->imaginary, 1);
        row->repeat_misses = poly_copy(&left);
        row->misses = poly_copy(&left);
        poly_add(&row->misses, &table->data_lines, 1);
        row->cache_lines = poly_product(&row->high, &left);
        poly_add(&row->cache_lines, &moment, 1);
    }
    struct polynomial expected = poly_product(&table->accesses, &table->data_lines);
    table->sum_is_identity = !left.count && !poly_compare(&moment, &expected);
    poly_free(&expected);
    poly_free(&moment);
    poly_free(&left);
}

static bool proves_order(const struct polynomial *less, const struct polynomial *more,
                         const struct system *region)
{
    struct polynomial gap = poly_difference(more, less);
    bool proved = loop_proves_not_negative(&gap, region);
    poly_free(&gap);
    return proved;
}

/* Whether the span's intervals stay within its row's range. */
static bool proves_span(const struct loop_table_row *row, const struct loop_span *span,
                        const struct system *region)
{
    const struct loop_family *family = span->family;
    if (!family->dimensions)
        return proves_order(&row->low, &family->interval, region) &&
               proves_order(&family->interval, &row->high, region);
    for (size_t i = 0; row->values->last->high_formula && i < family->highs.count; i++)
        if (!proves_order(&family->highs.items[i], &row->high, region))
            return false;
    for (size_t i = 0; row->values->lowest->low_formula && i < family->lows.count; i++)
        if (!proves_order(&row->low, &family->lows.items[i], region))
            return false;
    return true;
}

/* A later interval that so much as equalled the exact row's would change its miss ratio. */
static bool proves_beyond(const struct loop_table_row *exact, const struct loop_table_row *row,
                          const struct system *region)
{
    struct polynomial gap = poly_difference(&row->low, &exact->high);
    poly_scale(&gap, LOOP_MAX_MODULUS, 1);
    poly_add_constant(&gap, -1);
    bool proved = loop_proves_not_negative(&gap, region);
    poly_free(&gap);
    return proved;
}

static bool proves_rows(const struct loop_table *table, const struct system *region)
{
    const struct loop_table_row *exact = NULL, *end = table->rows + table->row_count;
    for (const struct loop_table_row *row = table->rows; row != end; row++) {
        if (row != table->rows && !proves_order(&row[-1].high, &row->high, region))
            return false;
        if (exact && !proves_beyond(exact, row, region))
            return false;
        for (const struct loop_span *span = row->values->first; span <= row->values->last; span++)
            if (!proves_span(row, span, region))
                return false;
        if (row->values->exact)
            exact = row;
    }
    return true;
}

static void prove_order(struct loop_table *table)
{
    const struct loop_class *classes = table->evaluation->derivation->classes;
    for (int64_t raise = 0; raise <= MAX_RAISE && !table->order_proved; raise += 1 + raise / 4) {
        struct system region = system_copy(&table->conditions);
        for (int i = 0; i < region.width; i++) {
            int64_t least = classes[i].least + raise, evaluated = table->evaluation->quotients[i];
            struct affine row = {.constant = -(least < evaluated ? least : evaluated)};
            row.of[i] = 1;
            if (classes[i].scale)
                system_add(&region, &row);
        }
        table->order_proved = proves_rows(table, &region);
        if (table->order_proved) {
            system_free(&table->conditions);
            table->conditions = region;
        } else {
            system_free(&region);
        }
    }
}

static bool is_within_a_line(const struct loop_table *table, const struct loop_table_row *row)
{
    struct polynomial scaled = poly_product(&row->whole_lines, &table->accesses);
    bool within = proves_order(&row->cache_lines, &scaled, &table->conditions);
    poly_add(&scaled, &table->accesses, -1);
    within = within && proves_order(&scaled, &row->cache_lines, &table->conditions);
    poly_free(&scaled);
    return within;
}

/* As in the paper: drops the terms that vanish at large sizes, and rounds the constant up. */
static void round_up_cache(const struct loop_table *table, struct loop_table_row *row)
{
    struct polynomial rest = poly_copy(&row->cache_lines), *whole = &row->whole_lines;
    *whole = poly_divide(&rest, &table->accesses);
    poly_free(&rest);
    if (whole->count && !whole->terms[whole->count - 1].degree) {
        mpq_ptr constant = whole->terms[whole->count - 1].coefficient;
        mpz_cdiv_q(mpq_numref(constant), mpq_numref(constant), mpq_denref(constant));
        mpz_set_ui(mpq_denref(constant), 1);
    }
    for (int added = 0; added < 2 && !row->has_whole_lines; added++) {
        poly_add_constant(whole, added);
        row->has_whole_lines = is_within_a_line(table, row);
    }
}

/* Raises each lower bound to the next member of its parameter's class. */
static void round_to_classes(struct loop_table *table)
{
    for (size_t i = 0; i < table->conditions.count; i++) {
        struct affine *row = &table->conditions.rows[i];
        int v = affine_sole_variable(row);
        if (v < 0 || row->of[v] < 0)
            continue;
        const struct loop_class *class = &table->evaluation->derivation->classes[v];
        while (-row->constant % class->modulus != class->residue)
            row->constant--;
    }
}

static void choose_scaling(struct loop_table *table)
{
    double least_later = INFINITY;
    for (size_t i = table->row_count; i--;) {
        struct loop_table_row *row = &table->rows[i];
        const struct loop_row *values = row->values;
        bool notable = values->exact || values->portion >= NOTABLE_SHARE * values->miss_ratio;
        row->scales = notable && poly_compare(&row->count, &row->imaginary) &&
                      row->values->cache_lines < least_later;
        if (row->scales) {
            least_later = row->values->cache_lines;
            round_up_cache(table, row);
        }
    }
}

struct loop_table *loop_tabulate(const struct loop_evaluation *evaluation)
{
    const struct loop_derivation *derivation = evaluation->derivation;
    struct loop_table *table = loop_allocate(sizeof *table);
    table->evaluation = evaluation;
    table->conditions = loop_assumptions(derivation);
    table->row_count = evaluation->row_count;
    table->rows = loop_allocate(table->row_count * sizeof *table->rows);

    struct polynomial no_moment = {0};
    add_applying(table, &derivation->accesses, &table->accesses, &no_moment);
    fill_rows(table);
    exclude_others(table, &derivation->accesses);
    for (size_t i = 0; i < derivation->family_count; i++)
        exclude_others(table, &derivation->families[i].totals);
    prove_order(table);
    choose_scaling(table);
    round_to_classes(table);
    system_drop_redundant(&table->conditions);
    return table;
}

void loop_table_free(struct loop_table *table)
{
    if (!table)
        return;
    for (struct loop_table_row *row = table->rows; row != table->rows + table->row_count; row++) {
        struct polynomial *owned[] = {&row->low,       &row->high,        &row->count,
                                      &row->imaginary, &row->cache_lines, &row->repeat_misses,
                                      &row->misses,    &row->whole_lines};
        for (size_t i = 0; i < sizeof owned / sizeof owned[0]; i++)
            poly_free(owned[i]);
    }
    poly_free(&table->accesses);
    poly_free(&table->data_lines);
    system_free(&table->conditions);
    loop_release(table->rows);
    loop_release(table);
}

#include "analysis/loops/timestamps.h"

#include <isl/aff.h>
#include <isl/constraint.h>
#include <isl/local_space.h>
#include <isl/mat.h>
#include <isl/space.h>
#include <isl/val.h>

#include "analysis/loops/memory.h"

/* Where expressions are being translated. */
struct place {
    const struct loop_class *classes;
    isl_space *space;
    isl_pw_aff *iterators[LOOP_MAX_DEPTH];
};

static isl_val *number(const struct place *place, int64_t value)
{
    return isl_val_int_from_si(isl_space_get_ctx(place->space), value);
}

static isl_pw_aff *constant(const struct place *place, int64_t value)
{
    isl_local_space *space = isl_local_space_from_space(isl_space_copy(place->space));
    return isl_pw_aff_from_aff(isl_aff_val_on_domain(space, number(place, value)));
}

static isl_pw_aff *variable(const struct place *place, enum isl_dim_type type, int index,
                            int64_t scale)
{
    isl_local_space *space = isl_local_space_from_space(isl_space_copy(place->space));
    return isl_pw_aff_scale_val(isl_pw_aff_var_on_domain(space, type, index), number(place, scale));
}

static isl_set *where(const struct place *place, const struct loop_expression *condition);

static isl_pw_aff *value_of(const struct place *place, const struct loop_expression *expression)
{
    if (expression->kind == LOOP_GUARDED)
        return isl_pw_aff_cond(isl_set_indicator_function(where(place, expression->left)),
                               value_of(place, expression->right), constant(place, 0));
    int64_t value = expression->value;
    isl_pw_aff *left = expression->left ? value_of(place, expression->left) : NULL;
    isl_pw_aff *right = expression->right ? value_of(place, expression->right) : NULL;
    switch (expression->kind) {
    case LOOP_PARAMETER:
        return isl_pw_aff_add(variable(place, isl_dim_param, value, place->classes[value].scale),
                              constant(place, place->classes[value].offset));
    case LOOP_ITERATOR:
        return isl_pw_aff_copy(place->iterators[value]);
    case LOOP_ADD:
        return isl_pw_aff_add(left, right);
    case LOOP_MIN:
        return isl_pw_aff_min(left, right);
    case LOOP_MAX:
        return isl_pw_aff_max(left, right);
    case LOOP_SCALE:
        return isl_pw_aff_scale_val(left, number(place, value));
    case LOOP_FLOOR_DIVIDE:
        return isl_pw_aff_floor(isl_pw_aff_scale_down_val(left, number(place, value)));
    case LOOP_CEIL_DIVIDE:
        return isl_pw_aff_ceil(isl_pw_aff_scale_down_val(left, number(place, value)));
    case LOOP_MODULO:
        return isl_pw_aff_mod_val(left, number(place, value));
    default:
        return constant(place, value);
    }
}

static isl_set *where(const struct place *place, const struct loop_expression *condition)
{
    switch (condition->kind) {
    case LOOP_NOT_NEGATIVE:
        return isl_pw_aff_nonneg_set(value_of(place, condition->left));
    case LOOP_IS_ZERO:
        return isl_pw_aff_zero_set(value_of(place, condition->left));
    case LOOP_AND:
        return isl_set_intersect(where(place, condition->left), where(place, condition->right));
    case LOOP_OR:
        return isl_set_union(where(place, condition->left), where(place, condition->right));
    default:
        return isl_set_complement(where(place, condition->left));
    }
}

/* Where the iterator is below an upper bound (LOOP_MIN) or not below a lower one (LOOP_MAX). Taking
 * the operands of the bound one by one keeps the set convex. */
static isl_set *within(const struct place *place, int level, const struct loop_expression *bound,
                       enum loop_operator side)
{
    if (bound->kind == side)
        return isl_set_intersect(within(place, level, bound->left, side),
                                 within(place, level, bound->right, side));
    isl_pw_aff *iterator = isl_pw_aff_copy(place->iterators[level]);
    return side == LOOP_MIN ? isl_pw_aff_lt_set(iterator, value_of(place, bound))
                            : isl_pw_aff_ge_set(iterator, value_of(place, bound));
}

/* Narrows `domain` to the scope, and defines the scope's iterators. */
static isl_set *enter(struct place *place, isl_set *domain, const struct loop_scope *scope)
{
    if (!scope)
        return domain;
    domain = enter(place, domain, scope->parent);
    if (scope->condition)
        return isl_set_coalesce(isl_set_intersect(domain, where(place, scope->condition)));
    int level = scope->depth - 1;
    place->iterators[level] = variable(place, isl_dim_set, level, scope->step);
    if (scope->step == 1) {
        domain = isl_set_intersect(domain, within(place, level, scope->lower, LOOP_MAX));
    } else {
        domain = isl_set_lower_bound_si(domain, isl_dim_set, level, 0);
        place->iterators[level] =
            isl_pw_aff_add(place->iterators[level], value_of(place, scope->lower));
    }
    return isl_set_coalesce(
        isl_set_intersect(domain, within(place, level, scope->upper, LOOP_MIN)));
}

/* The element's number in an array whose rows follow one another without a gap. */
static isl_pw_aff *offset_of(const struct place *place, const struct loop_kernel *kernel,
                             const struct loop_access *access)
{
    const struct loop_array *array = &kernel->arrays[access->array];
    isl_pw_aff *offset = value_of(place, access->subscripts[0]);
    for (int k = 1; k < array->rank; k++) {
        int64_t extent = loop_value(array->extents[k], &kernel->sizes, NULL);
        offset = isl_pw_aff_add(isl_pw_aff_scale_val(offset, number(place, extent)),
                                value_of(place, access->subscripts[k]));
    }
    return offset;
}

/* Where each row starts on a new line, only the last subscript is divided. */
static isl_map *lines_of(const struct place *place, const struct loop_derivation *derivation,
                         const struct loop_access *access, isl_set *domain)
{
    const struct loop_array *array = &derivation->kernel->arrays[access->array];
    bool is_flat = derivation->rows[access->array] == LOOP_ROWS_SHARE_LINES;
    isl_map *lines = isl_map_from_domain(isl_set_copy(domain));
    for (int k = is_flat ? array->rank - 1 : 0; k < array->rank; k++) {
        isl_pw_aff *index = is_flat ? offset_of(place, derivation->kernel, access)
                                    : value_of(place, access->subscripts[k]);
        if (k == array->rank - 1 && array->element_bytes < derivation->line_bytes) {
            index = isl_pw_aff_scale_val(index, number(place, array->element_bytes));
            index = isl_pw_aff_scale_down_val(index, number(place, derivation->line_bytes));
            index = isl_pw_aff_floor(index);
        }
        lines = isl_map_flat_range_product(lines, isl_map_from_pw_aff(index));
    }
    return lines;
}

static bool can_leave(const struct place *place, const struct loop_array *array,
                      const struct loop_access *access, int first_dimension, isl_set *domain)
{
    isl_set *outside = isl_set_empty(isl_space_copy(place->space));
    for (int k = first_dimension; k < array->rank; k++) {
        isl_pw_aff *index = value_of(place, access->subscripts[k]);
        if (array->extents[k])
            outside = isl_set_union(outside, isl_pw_aff_ge_set(isl_pw_aff_copy(index),
                                                               value_of(place, array->extents[k])));
        outside = isl_set_union(outside, isl_pw_aff_lt_set(index, constant(place, 0)));
    }
    bool leaves = isl_set_is_disjoint(outside, domain) == isl_bool_false;
    isl_set_free(outside);
    return leaves;
}

static isl_space *space_of(const struct timestamps *timestamps, int depth)
{
    const struct loop_kernel *kernel = timestamps->derivation->kernel;
    isl_space *space = isl_space_set_alloc(timestamps->isl, kernel->parameter_count, depth);
    for (int i = 0; i < kernel->parameter_count; i++) {
        /* isl has rules for names that a user's need not meet. */
        char name[] = {(char)('a' + i), 0};
        space = isl_space_set_dim_name(space, isl_dim_param, i, name);
    }
    return space;
}

static void build_statement(struct timestamps *timestamps, struct statement *statement)
{
    struct loop_derivation *derivation = timestamps->derivation;
    const struct loop_kernel *kernel = derivation->kernel;
    struct place place = {.classes = derivation->classes,
                          .space = space_of(timestamps, loop_depth(statement->scope))};
    isl_set *domain = isl_set_universe(isl_space_copy(place.space));
    for (int i = 0; i < kernel->parameter_count; i++)
        if (place.classes[i].scale)
            domain = isl_set_lower_bound_si(domain, isl_dim_param, i, (int)place.classes[i].least);
    statement->domain = enter(&place, domain, statement->scope);
    isl_set *asked = isl_set_copy(statement->domain);
    for (int i = 0; i < kernel->parameter_count; i++)
        if (place.classes[i].scale && kernel->sizes.is_set[i])
            asked = isl_set_fix_val(asked, isl_dim_param, i,
                                    number(&place, timestamps->summation.like[i]));

    for (int k = 0; k < statement->access_count; k++) {
        int index = statement->first_access + k;
        const struct loop_access *access = &kernel->accesses[index];
        timestamps->statement_of[index] = statement;
        timestamps->lines[index] = lines_of(&place, derivation, access, statement->domain);
        if (!derivation->out_of_bounds &&
            can_leave(&place, &kernel->arrays[access->array], access, 0, asked))
            derivation->out_of_bounds = access;
        if (derivation->rows[access->array] == LOOP_ROWS_SHARE_LINES &&
            can_leave(&place, &kernel->arrays[access->array], access, 1, statement->domain))
            summation_fail(&timestamps->summation, SUMMATION_LEAVES_ROW);
    }
    for (int level = 0; level < LOOP_MAX_DEPTH; level++)
        isl_pw_aff_free(place.iterators[level]);
    isl_set_free(asked);
    isl_space_free(place.space);
}

void timestamps_build(struct timestamps *timestamps)
{
    const struct loop_kernel *kernel = timestamps->derivation->kernel;
    struct statement *last = NULL;
    for (int i = 0; i < kernel->access_count; i++) {
        if (!last || last->scope != kernel->accesses[i].scope) {
            last = LOOP_APPEND(timestamps->statements, timestamps->statement_count);
            last->scope = kernel->accesses[i].scope;
            last->first_access = i;
        }
        last->access_count++;
    }
    LOOP_APPEND(timestamps->statements, timestamps->statement_count)->first_access =
        kernel->access_count;
    timestamps->statement_of = loop_allocate(kernel->access_count * sizeof(void *));
    timestamps->lines = loop_allocate(kernel->access_count * sizeof(void *));
    for (size_t i = 0; i < timestamps->statement_count; i++)
        build_statement(timestamps, &timestamps->statements[i]);
}

void timestamps_free(struct timestamps *timestamps)
{
    for (size_t i = 0; i < timestamps->statement_count; i++) {
        struct statement *statement = &timestamps->statements[i];
        for (size_t k = 0; k < statement->piece_count; k++) {
            isl_set_free(statement->pieces[k].domain);
            poly_free(&statement->pieces[k].rank);
        }
        for (int k = 0; k < statement->access_count; k++)
            isl_map_free(timestamps->lines[statement->first_access + k]);
        isl_set_free(statement->domain);
        loop_release(statement->pieces);
    }
    loop_release(timestamps->statements);
    loop_release(timestamps->statement_of);
    loop_release(timestamps->lines);
}

/* Uses up the matrix, whose last column holds the constants. */
static void add_rows(struct system *system, isl_mat *matrix, bool equalities)
{
    for (int i = 0; i < isl_mat_rows(matrix); i++) {
        struct affine row = {0};
        for (int v = 0; v <= system->width; v++) {
            isl_val *entry = isl_mat_get_element_val(matrix, i, v);
            long most = v < system->width ? INT32_MAX : INT64_MAX / 4;
            if (isl_val_cmp_si(entry, most) > 0 || isl_val_cmp_si(entry, -most) < 0)
                system->overflowed = true;
            else if (v < system->width)
                row.of[v] = (int32_t)isl_val_get_num_si(entry);
            else
                row.constant = isl_val_get_num_si(entry);
            isl_val_free(entry);
        }
        system_add(system, &row);
        row = affine_negated(&row);
        if (equalities)
            system_add(system, &row);
    }
    isl_mat_free(matrix);
}

struct cell_walk {
    struct timestamps *timestamps;
    int kept;
    cell_visitor *visit;
    void *context;
};

static isl_stat visit_basic_set(isl_basic_set *set, void *context)
{
    const struct cell_walk *walk = context;
    struct summation *summation = &walk->timestamps->summation;
    set = isl_basic_set_detect_equalities(isl_basic_set_lift(set));
    int width = isl_basic_set_dim(set, isl_dim_all);
    if (width > LOOP_MAX_VARIABLES)
        summation_fail(summation, SUMMATION_TOO_MANY_VARIABLES);
    if (set && !summation->failure) {
        struct cell cell = cell_new(width, summation->parameter_count + walk->kept);
        add_rows(&cell.domain,
                 isl_basic_set_equalities_matrix(set, isl_dim_param, isl_dim_set, isl_dim_div,
                                                 isl_dim_cst),
                 true);
        add_rows(&cell.domain,
                 isl_basic_set_inequalities_matrix(set, isl_dim_param, isl_dim_set, isl_dim_div,
                                                   isl_dim_cst),
                 false);
        if (cell.domain.overflowed)
            summation_fail(summation, SUMMATION_TOO_LARGE);
        else if (isl_ctx_last_error(walk->timestamps->isl) == isl_error_none)
            walk->visit(&cell, walk->context);
        cell_free(&cell);
    }
    isl_basic_set_free(set);
    return summation->failure ? isl_stat_error : isl_stat_ok;
}

void timestamps_each_cell(struct timestamps *timestamps, isl_set *set, int kept,
                          cell_visitor *visit, void *context)
{
    set = isl_set_make_disjoint(isl_set_compute_divs(set));
    isl_set_foreach_basic_set(set, visit_basic_set,
                              &(struct cell_walk){timestamps, kept, visit, context});
    isl_set_free(set);
}

static isl_aff *form_on(isl_space *space, const struct affine *form)
{
    int parameters = isl_space_dim(space, isl_dim_param);
    isl_aff *aff =
        isl_aff_val_on_domain(isl_local_space_from_space(isl_space_copy(space)),
                              isl_val_int_from_si(isl_space_get_ctx(space), form->constant));
    for (int v = 0; v < LOOP_MAX_VARIABLES; v++)
        if (form->of[v])
            aff = isl_aff_set_coefficient_si(aff, v < parameters ? isl_dim_param : isl_dim_in,
                                             v < parameters ? v : v - parameters, form->of[v]);
    return aff;
}

isl_set *timestamps_cell_set(const struct cell *cell, isl_space *space)
{
    if (!space)
        return NULL;
    isl_basic_set *set = isl_basic_set_universe(isl_space_copy(space));
    for (size_t i = 0; i < cell->domain.count; i++)
        set = isl_basic_set_add_constraint(
            set, isl_inequality_from_aff(form_on(space, &cell->domain.rows[i])));
    for (int v = isl_space_dim(space, isl_dim_param); v < isl_space_dim(space, isl_dim_all); v++) {
        if (cell->stride[v] == 1)
            continue;
        struct affine shifted = {.constant = -cell->offset[v]};
        shifted.of[v] = 1;
        isl_val *stride = isl_val_int_from_si(isl_space_get_ctx(space), cell->stride[v]);
        set = isl_basic_set_intersect(
            set, isl_aff_zero_basic_set(isl_aff_mod_val(form_on(space, &shifted), stride)));
    }
    isl_space_free(space);
    return isl_set_from_basic_set(set);
}

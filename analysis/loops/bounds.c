/* Bounds on polynomials: the range of a family's intervals, and proofs of order. */
#include <math.h>
#include <stdlib.h>

#include "analysis/loops/families.h"
#include "analysis/loops/memory.h"

enum { MAX_CANDIDATES = 512 };

void family_levels(const struct loop_family *family, struct system *levels)
{
    int first = family->domain.width - family->dimensions;
    levels[family->dimensions - 1] = system_copy(&family->domain);
    for (int k = family->dimensions - 1; k > 0; k--)
        levels[k - 1] = system_project(&levels[k], first + k);
}

/* Moves the origin to the region's lowest corner. No variable is then negative, so a polynomial
 * without a negative coefficient is not negative either. */
static struct polynomial from_corner(const struct polynomial *poly, const struct system *region)
{
    struct polynomial moved = poly_copy(poly);
    for (size_t i = 0; i < region->count; i++) {
        const struct affine *row = &region->rows[i], *opposite = system_opposite(region, row);
        int v = affine_sole_variable(row);
        bool pinned = opposite && opposite->constant + row->constant == 0;
        if (v >= 0 && row->of[v] > 0)
            poly_rescale(&moved, v, !pinned, -row->constant, 1);
    }
    return moved;
}

static bool all_signs(const struct polynomial *poly, int sign)
{
    for (size_t i = 0; i < poly->count; i++)
        if (mpq_sgn(poly->terms[i].coefficient) != sign)
            return false;
    return true;
}

bool loop_proves_not_negative(const struct polynomial *poly, const struct system *region)
{
    struct polynomial moved = from_corner(poly, region);
    bool proved = all_signs(&moved, 1);
    poly_free(&moved);
    return proved;
}

struct bound_pair {
    const struct affine *lower, *upper;
};

/* The bounds that bind at `point`, whose next coordinate becomes the middle between them. */
static struct bound_pair bounds_at(const struct system *level, int variable, double *point)
{
    struct bound_pair pair = {0};
    double least = -INFINITY, most = INFINITY;
    for (size_t i = 0; i < level->count; i++) {
        const struct affine *row = &level->rows[i];
        if (!row->of[variable])
            continue;
        double rest = (double)row->constant;
        for (int v = 0; v < variable; v++)
            rest += row->of[v] * point[v];
        double bound = -rest / row->of[variable];
        if (row->of[variable] > 0 && bound > least) {
            least = bound;
            pair.lower = row;
        } else if (row->of[variable] < 0 && bound < most) {
            most = bound;
            pair.upper = row;
        }
    }
    point[variable] = (least + most) / 2;
    return pair;
}

static struct polynomial root_of(const struct affine *row, int variable)
{
    struct affine rest = *row;
    rest.of[variable] = 0;
    struct polynomial root = poly_affine(&rest);
    poly_scale(&root, -1, row->of[variable]);
    return root;
}

/* first + t (last - first), with the variable itself standing for t. */
static struct polynomial segment_between(struct bound_pair pair, int variable)
{
    struct affine unit = {0};
    unit.of[variable] = 1;
    struct polynomial t = poly_affine(&unit), first = root_of(pair.lower, variable);
    struct polynomial segment = root_of(pair.upper, variable);
    poly_add(&segment, &first, -1);
    poly_multiply(&segment, &t);
    poly_add(&segment, &first, 1);
    poly_free(&t);
    poly_free(&first);
    return segment;
}

/* On a segment, a polynomial stays between the least and the greatest of its Bernstein
 * coefficients. Uses up `poly`. */
static void add_bernstein(struct loop_polynomials *list, struct polynomial *poly, int variable,
                          const struct polynomial *segment)
{
    poly_substitute(poly, variable, segment);
    int degree = poly_degree(poly, variable);
    for (int k = 0; k <= degree; k++) {
        struct polynomial sum = {0};
        for (int j = k; j >= 0; j--) {
            struct polynomial factor = poly_coefficient(poly, variable, j);
            if (j < k)
                poly_scale(&sum, k - j, degree - j);
            poly_add(&sum, &factor, 1);
            poly_free(&factor);
        }
        *LOOP_APPEND(list->items, list->count) = sum;
    }
    poly_free(poly);
}

static bool stays_beyond(const struct polynomial *a, const struct polynomial *b, int sign)
{
    struct polynomial gap = poly_difference(a, b);
    bool beyond = all_signs(&gap, sign);
    poly_free(&gap);
    return beyond;
}

/* The candidates that no other is always beyond, in the direction of `sign`. */
static struct loop_polynomials extremes(const struct loop_polynomials *candidates,
                                        const struct polynomial *moved, int sign)
{
    size_t kept[MAX_CANDIDATES], count = 0;
    for (size_t i = 0; i < candidates->count; i++) {
        bool needed = true;
        for (size_t k = count; needed && k--;) {
            if (stays_beyond(&moved[kept[k]], &moved[i], sign))
                needed = false;
            else if (stays_beyond(&moved[i], &moved[kept[k]], sign))
                kept[k] = kept[--count];
        }
        if (needed)
            kept[count++] = i;
    }
    struct loop_polynomials result = {0};
    for (size_t k = 0; k < count; k++)
        *LOOP_APPEND(result.items, result.count) = poly_copy(&candidates->items[kept[k]]);
    return result;
}

static void keep_extremes(const struct loop_derivation *derivation, struct loop_family *family,
                          const struct loop_polynomials *candidates)
{
    struct system assumed = loop_assumptions(derivation);
    struct polynomial moved[MAX_CANDIDATES];
    for (size_t i = 0; i < candidates->count; i++)
        moved[i] = from_corner(&candidates->items[i], &assumed);
    family->lows = extremes(candidates, moved, -1);
    family->highs = extremes(candidates, moved, 1);
    for (size_t i = 0; i < candidates->count; i++)
        poly_free(&moved[i]);
    system_free(&assumed);
}

void family_bound(const struct loop_derivation *derivation, struct loop_family *family,
                  const int64_t *quotients)
{
    int first = derivation->kernel->parameter_count;
    struct system levels[LOOP_MAX_VARIABLES];
    struct bound_pair pairs[LOOP_MAX_VARIABLES] = {0};
    double point[LOOP_MAX_VARIABLES];
    family_levels(family, levels);
    for (int v = 0; v < first; v++)
        point[v] = (double)quotients[v];
    for (int k = 0; k < family->dimensions; k++)
        pairs[k] = bounds_at(&levels[k], first + k, point);

    struct loop_polynomials candidates = {0};
    *LOOP_APPEND(candidates.items, candidates.count) = poly_copy(&family->interval);
    int left = family->dimensions;
    while (left && pairs[left - 1].lower && pairs[left - 1].upper &&
           candidates.count <= MAX_CANDIDATES) {
        left--;
        struct polynomial segment = segment_between(pairs[left], first + left);
        struct loop_polynomials next = {0};
        for (size_t i = 0; i < candidates.count; i++)
            add_bernstein(&next, &candidates.items[i], first + left, &segment);
        loop_release(candidates.items);
        candidates = next;
        poly_free(&segment);
    }
    if (!left && candidates.count <= MAX_CANDIDATES)
        keep_extremes(derivation, family, &candidates);

    for (size_t i = 0; i < candidates.count; i++)
        poly_free(&candidates.items[i]);
    loop_release(candidates.items);
    for (int k = 0; k < family->dimensions; k++)
        system_free(&levels[k]);
}

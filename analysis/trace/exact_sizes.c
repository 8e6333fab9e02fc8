#include "analysis/trace/exact_sizes.h"

#include <stdlib.h>

static int compare_sizes(const void *left, const void *right)
{
    const struct mrc_exact_size *a = left, *b = right;
    return (a->lines > b->lines) - (a->lines < b->lines);
}

int mrc_exact_sizes_init(struct mrc_exact_sizes *exact, unsigned k, const uint64_t *sizes,
                         size_t count)
{
    *exact = (struct mrc_exact_sizes){.k = k, .sizes = calloc(count + 1, sizeof *exact->sizes)};
    if (!exact->sizes)
        return -1;
    for (size_t i = 0; i < count; i++) {
        size_t bin = mrc_bin_of(k, sizes[i]);
        if (mrc_bin_min(k, bin) == sizes[i])
            continue;
        exact->sizes[exact->count++].lines = sizes[i];
        exact->bins_with_sizes[bin / 64 % 64] |= (uint64_t)1 << bin % 64;
    }
    qsort(exact->sizes, exact->count, sizeof *exact->sizes, compare_sizes);
    return 0;
}

void mrc_exact_sizes_free(struct mrc_exact_sizes *exact)
{
    free(exact->sizes);
    *exact = (struct mrc_exact_sizes){0};
}

void mrc_exact_sizes_count(struct mrc_exact_sizes *exact, uint64_t between, double weight)
{
    size_t low = 0, high = exact->count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (exact->sizes[middle].lines <= between)
            low = middle + 1;
        else
            high = middle;
    }
    uint64_t bin_start = mrc_bin_min(exact->k, mrc_bin_of(exact->k, between));
    while (low > 0 && exact->sizes[--low].lines > bin_start)
        exact->sizes[low].misses_in_bin += weight;
}

/* Blending with no weight changes no ratio, and gives the union of the grids. */
static int extend(struct mrc_curve *curve, unsigned k, uint64_t reach)
{
    if ((double)reach <= curve->points[curve->count - 1].lines)
        return 0;
    struct mrc_curve grid;
    int failed = mrc_curve_init_grid(&grid, k, reach) || mrc_curve_blend(curve, 1, &grid, 0);
    mrc_curve_free(&grid);
    return -failed;
}

int mrc_exact_sizes_curve(struct mrc_exact_sizes *exact, const struct mrc_histogram *distances,
                          uint64_t reach, struct mrc_curve *curve)
{
    if (mrc_curve_from_distances(curve, distances) || extend(curve, exact->k, reach))
        return -1;
    struct mrc_point *points = calloc(curve->count + exact->count, sizeof *points);
    if (!points)
        return -1;
    double total = mrc_histogram_total(distances);
    size_t count = 0, next = 0;
    for (size_t i = 0; i < curve->count; i++) {
        const struct mrc_point *boundary = &curve->points[i];
        for (; next < exact->count && (double)exact->sizes[next].lines < boundary->lines; next++) {
            const struct mrc_exact_size *size = &exact->sizes[next];
            double ratio = boundary->ratio + size->misses_in_bin / total;
            if (next == 0 || size->lines != size[-1].lines)
                points[count++] = (struct mrc_point){
                    .lines = (double)size->lines, .ratio = ratio, .low = ratio, .high = ratio};
        }
        points[count++] = *boundary;
    }
    free(curve->points);
    *curve = (struct mrc_curve){count, points};
    for (size_t i = 0; i < exact->count; i++)
        exact->sizes[i].misses_in_bin = 0;
    return 0;
}

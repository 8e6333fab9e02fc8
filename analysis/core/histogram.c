#include "analysis/core/histogram.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

/* Grows by whole powers of two of the values, several at once if they have few bins, so that rising
 * values do not cost a copy each. */
static int reach_bin(struct mrc_histogram *histogram, size_t bin)
{
    if (bin < histogram->bin_count)
        return 0;
    const size_t least_step = 64;
    size_t step = MAX((size_t)1 << histogram->k, least_step);
    size_t count = MIN((bin / step + 1) * step, mrc_bin_of(histogram->k, UINT64_MAX) + 1);
    struct mrc_bin *bins = reallocarray(histogram->bins, count, sizeof *bins);
    if (!bins)
        return -1;
    memset(bins + histogram->bin_count, 0, (count - histogram->bin_count) * sizeof *bins);
    histogram->bins = bins;
    histogram->bin_count = count;
    return 0;
}

int mrc_histogram_add(struct mrc_histogram *histogram, uint64_t value, double weight)
{
    size_t bin = mrc_bin_of(histogram->k, value);
    if (reach_bin(histogram, bin))
        return -1;
    histogram->bins[bin].count += weight;
    histogram->bins[bin].sum += weight * (double)value;
    return 0;
}

size_t mrc_histogram_used(const struct mrc_histogram *histogram)
{
    size_t used = histogram->bin_count;
    while (used && histogram->bins[used - 1].count == 0)
        used--;
    return used;
}

/* `into` has no finer bins than `from`, so each bin of `from` lies within one of them. */
static int add_bins(struct mrc_histogram *into, const struct mrc_histogram *from, double scale)
{
    size_t used = mrc_histogram_used(from);
    if (used && reach_bin(into, mrc_bin_of(into->k, mrc_bin_min(from->k, used - 1))))
        return -1;
    for (size_t bin = 0; bin < used; bin++) {
        size_t to = into->k == from->k ? bin : mrc_bin_of(into->k, mrc_bin_min(from->k, bin));
        into->bins[to].count += scale * from->bins[bin].count;
        into->bins[to].sum += scale * from->bins[bin].sum;
    }
    into->infinite += scale * from->infinite;
    return 0;
}

int mrc_histogram_merge(struct mrc_histogram *into, const struct mrc_histogram *from, double scale)
{
    if (!from->bin_count) {
        into->infinite += scale * from->infinite;
        return 0;
    }
    if (!into->bin_count && !into->k)
        into->k = from->k;
    if (from->k < into->k) {
        struct mrc_histogram coarser = {.k = from->k};
        if (add_bins(&coarser, into, 1))
            return -1;
        mrc_histogram_free(into);
        *into = coarser;
    }
    return add_bins(into, from, scale);
}

double mrc_histogram_total(const struct mrc_histogram *histogram)
{
    double total = histogram->infinite;
    for (size_t bin = 0; bin < histogram->bin_count; bin++)
        total += histogram->bins[bin].count;
    return total;
}

/* The share of a bin's values that are at least `least`, taking them as spread evenly over the
 * widest range that has their mean and fits in the bin. A value v covers [v, v + 1). */
static double share_from(const struct mrc_histogram *histogram, size_t bin, double least)
{
    double start = (double)mrc_bin_min(histogram->k, bin);
    if (least <= start || histogram->bins[bin].count <= 0)
        return 1;
    double end = (double)(mrc_bin_min(histogram->k, bin + 1) - 1) + 1;
    double middle = histogram->bins[bin].sum / histogram->bins[bin].count + 0.5;
    double reach = fmax(0.5, fmin(middle - start, end - middle));
    return fmax(0, fmin(1, (middle + reach - least) / (2 * reach)));
}

double mrc_histogram_tail_above(struct mrc_histogram_tail *tail, double value)
{
    const struct mrc_histogram *histogram = tail->histogram;
    double least = fmax(0, floor(value) + 1);
    size_t bin = least < 0x1p64 ? mrc_bin_of(histogram->k, (uint64_t)least) : SIZE_MAX;
    if (bin >= histogram->bin_count)
        return histogram->infinite;
    if (bin >= histogram->bin_count - tail->bins_passed)
        *tail = (struct mrc_histogram_tail){.histogram = histogram};
    while (histogram->bin_count - tail->bins_passed > bin + 1)
        tail->weight += histogram->bins[histogram->bin_count - ++tail->bins_passed].count;
    return histogram->infinite + tail->weight +
           histogram->bins[bin].count * share_from(histogram, bin, least);
}

double mrc_histogram_above(const struct mrc_histogram *histogram, double value)
{
    struct mrc_histogram_tail tail = {.histogram = histogram};
    return mrc_histogram_tail_above(&tail, value);
}

void mrc_histogram_free(struct mrc_histogram *histogram)
{
    free(histogram->bins);
    *histogram = (struct mrc_histogram){.k = histogram->k};
}

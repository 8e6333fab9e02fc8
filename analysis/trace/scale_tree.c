#include "analysis/trace/scale_tree.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "analysis/trace/fenwick.h"

enum { FEWEST_SPARE_NODES = 64 };

struct mrc_scale_node {
    uint64_t end_time, size;
};

/* A node's data only ever get further from the top, so this stays safe as the trace goes on. */
static uint64_t capacity_behind(const struct mrc_precision *precision, uint64_t newer_data)
{
    if (newer_data < precision->exact_up_to)
        return 1;
    double error = precision->relative_error;
    uint64_t relative = (uint64_t)((double)newer_data * error / (1 - error));
    return 1 + (relative > precision->absolute_error ? relative : precision->absolute_error);
}

/* Merges nodes from the newest back, as far as the precision allows. */
static void merge_nodes(struct mrc_scale_tree *tree)
{
    struct mrc_scale_node *nodes = tree->nodes;
    size_t kept = tree->count - 1;
    uint64_t newer_data = 0, capacity = capacity_behind(&tree->precision, 0);
    for (size_t older = kept; older-- > 0;) {
        if (nodes[kept].size + nodes[older].size <= capacity) {
            nodes[kept].size += nodes[older].size;
            continue;
        }
        newer_data += nodes[kept].size;
        capacity = capacity_behind(&tree->precision, newer_data);
        nodes[--kept] = nodes[older];
    }
    tree->count -= kept;
    memmove(nodes, nodes + kept, tree->count * sizeof *nodes);
}

static int compress(struct mrc_scale_tree *tree)
{
    if (tree->count)
        merge_nodes(tree);
    size_t capacity = 2 * tree->count + FEWEST_SPARE_NODES;
    struct mrc_scale_node *nodes = reallocarray(tree->nodes, capacity, sizeof *nodes);
    if (!nodes)
        return -1;
    tree->nodes = nodes;
    free(tree->sums);
    tree->sums = calloc(capacity + 1, sizeof *tree->sums);
    if (!tree->sums)
        return -1;
    for (size_t i = 0; i < tree->count; i++)
        tree->sums[i + 1] = nodes[i].size;
    mrc_fenwick_build(tree->sums, capacity);
    tree->capacity = capacity;
    return 0;
}

static size_t node_holding(const struct mrc_scale_tree *tree, uint64_t time)
{
    size_t first = 0;
    for (size_t count = tree->count; count > 1; count -= count / 2)
        first += tree->nodes[first + count / 2 - 1].end_time < time ? count / 2 : 0;
    return first;
}

int64_t mrc_scale_tree_access(struct mrc_scale_tree *tree, uint64_t last, uint64_t now)
{
    if (tree->count == tree->capacity && compress(tree))
        return -1;
    uint64_t distance = 0;
    if (last) {
        size_t host = node_holding(tree, last);
        distance = 1 + tree->data - mrc_fenwick_through(tree->sums, host);
        tree->nodes[host].size--;
        mrc_fenwick_add(tree->sums, tree->capacity, host, UINT64_MAX);
    } else {
        tree->data++;
    }
    mrc_fenwick_add(tree->sums, tree->capacity, tree->count, 1);
    tree->nodes[tree->count++] = (struct mrc_scale_node){now, 1};
    return (int64_t)distance;
}

void mrc_scale_tree_free(struct mrc_scale_tree *tree)
{
    free(tree->nodes);
    free(tree->sums);
    *tree = (struct mrc_scale_tree){.precision = tree->precision};
}

double mrc_shortest_measure(const struct mrc_precision *precision, double distance)
{
    double exact = (double)precision->exact_up_to;
    double error = fmax(distance * precision->relative_error, (double)precision->absolute_error);
    return distance <= exact ? distance : fmax(ceil(distance - error), exact + 1);
}

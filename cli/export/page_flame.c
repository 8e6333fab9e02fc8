/* The tree of calls that the page's flame graph draws. */
#include <stdlib.h>

#include "cli/export/page_scope.h"
#include "cli/export/stacks.h"

#define LEAST_WEIGHT 0.0005

enum { RUN_NODES = 2000, PART_NODES = 200, MOST_GATHERED = 1 << 18 };

/* Nodes are numbered from 1. Calls of one function from different lines are one node. */
struct node_key {
    const char *function;
    uint32_t parent, inlined;
};

struct node {
    struct node_key key;
    double misses[MRC_BLAME_SIZES]; /* with those of its descendants, in the end */
    int index;                      /* in the page, or -1 */
};

/* Past the limit on nodes, the misses stay with the callers that have one. */
static int add_stack(struct mrc_table *nodes, const struct mrc_profile *profile,
                     const struct frame_misses *row)
{
    const struct mrc_frame *stack[MAX_STACK_DEPTH];
    size_t depth = 0;
    do {
        stack[depth] = frame_of(profile, depth ? stack[depth - 1]->caller : row->frame);
    } while (stack[depth++]->caller && depth < MAX_STACK_DEPTH);
    uint32_t number = 0;
    while (depth--) {
        struct node_key key = {stack[depth]->function, number, stack[depth]->inlined};
        if (nodes->count == MOST_GATHERED && !mrc_table_find(nodes, &key))
            break;
        struct node *node = mrc_table_get(nodes, &key);
        if (!node)
            return -1;
        number = (uint32_t)(node - (struct node *)nodes->entries) + 1;
    }
    if (number)
        page_add_misses(((struct node *)nodes->entries)[number - 1].misses, row->misses);
    return 0;
}

static int falling(const void *a, const void *b)
{
    double first = *(const double *)a, second = *(const double *)b;
    return (first < second) - (first > second);
}

/* The least weight worth showing, if about `most` can be. It reorders the weights. */
static double least_weight(double *weights, size_t count, size_t most)
{
    if (count <= most)
        return LEAST_WEIGHT;
    qsort(weights, count, sizeof *weights, falling);
    return fmax(weights[most - 1], LEAST_WEIGHT);
}

static json_t *heaviest(struct page *page, const struct scope *scope, struct node *nodes,
                        size_t count)
{
    double *weights = calloc(count + 1, sizeof *weights);
    if (!weights)
        return NULL;
    for (size_t at = count; at--;) {
        if (nodes[at].key.parent)
            page_add_misses(nodes[nodes[at].key.parent - 1].misses, nodes[at].misses);
        weights[at] = page_weight(page, scope, nodes[at].misses);
    }
    size_t most = scope->is_whole ? RUN_NODES : PART_NODES;
    double least = least_weight(weights, count, most);
    free(weights);
    json_t *list = json_array();
    for (struct node *node = nodes; node < nodes + count; node++) {
        int parent = node->key.parent ? nodes[node->key.parent - 1].index : -1;
        bool kept = (parent >= 0 || !node->key.parent) && json_array_size(list) < 2 * most &&
                    page_weight(page, scope, node->misses) >= least;
        node->index = kept ? (int)json_array_size(list) : -1;
        if (kept && json_array_append_new(
                        list, json_pack("[ioio]", parent, page_name(page, node->key.function),
                                        (int)node->key.inlined, page_misses(node->misses)))) {
            json_decref(list);
            return NULL;
        }
    }
    return list;
}

json_t *page_flame(struct page *page, const struct scope *scope)
{
    struct mrc_table nodes = {.key_bytes = sizeof(struct node_key),
                              .entry_bytes = sizeof(struct node)};
    const struct frame_misses *rows = scope->frames.entries;
    int status = 0;
    for (size_t at = 0; at < scope->frames.count && !status; at++)
        status = add_stack(&nodes, page->report->profile, &rows[at]);
    json_t *list = status ? NULL : heaviest(page, scope, nodes.entries, nodes.count);
    mrc_table_free(&nodes);
    return list;
}

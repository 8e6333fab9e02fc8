/* Reuse distances to a guaranteed precision (Zhong, Shen and Ding, sections 2.1 and 2.2).
 *
 * A node stands for a range of time and counts the data last used in it. Older nodes may be larger,
 * and a datum is taken to be the newest in its node, so a distance is never too long. */
#ifndef ANALYSIS_TRACE_SCALE_TREE_H
#define ANALYSIS_TRACE_SCALE_TREE_H

#include <stddef.h>
#include <stdint.h>

/* A distance is too short by at most the larger of the two errors. */
struct mrc_precision {
    double relative_error; /* from 0 up to, but not including, 1 */
    uint64_t absolute_error;
    uint64_t exact_up_to; /* distances up to this have no error */
};

/* All zeros but for the precision is an empty tree. */
struct mrc_scale_tree {
    struct mrc_precision precision;
    uint64_t data;
    size_t count, capacity;
    struct mrc_scale_node *nodes; /* oldest first */
    uint64_t *sums;               /* a Fenwick tree of their sizes */
};

/* Records an access at `now` to a datum last used at `last`, which is 0 for a new one. Returns the
 * distance, counting the datum itself; 0 for a new one; -1 when memory runs out. */
int64_t mrc_scale_tree_access(struct mrc_scale_tree *tree, uint64_t last, uint64_t now);
void mrc_scale_tree_free(struct mrc_scale_tree *tree);

/* The shortest that a true distance can be measured as. */
double mrc_shortest_measure(const struct mrc_precision *precision, double distance);

#endif

/* Walks a list whose nodes lie in memory at random, or in the order of the list. */
#include "example.h"

enum { NODES = 1 << 20 };

struct node {
    struct node *next;
    long value;
};

STEP long walk(const struct node *node)
{
    long sum = 0;
    for (; node; node = node->next)
        sum += node->value;
    return sum;
}

int main(int argc, char **argv)
{
    struct example example = example_begin(argc, argv, 16);
    struct node *nodes = example_malloc(NODES, sizeof *nodes), *first = NULL;
    uint32_t *places = example_malloc(NODES, sizeof *places);
    for (uint32_t at = 0; at < NODES; at++) {
        size_t other = example.mended ? at : random_below(at + 1);
        places[at] = places[other];
        places[other] = at;
    }
    for (long at = NODES; at--;) {
        nodes[places[at]] = (struct node){first, at};
        first = &nodes[places[at]];
    }
    long sum = 0;
    for (int round = 0; round < example.rounds; round++) {
        nodes[places[round]].value++;
        sum += walk(first);
    }
    printf("%ld\n", sum);
    free(nodes);
    free(places);
}

/* What the examples of docs/advice.md share. Each runs as `NAME faulty` or `NAME mended`, for a
 * second or two, and prints the same result either way. A further argument scales its rounds. */
#ifndef EXAMPLE_H
#define EXAMPLE_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define STEP __attribute__((noinline)) static

struct example {
    bool mended;
    int rounds;
};

static inline struct example example_begin(int argc, char **argv, int rounds)
{
    double scale = argc > 2 ? strtod(argv[2], NULL) : 1;
    if (argc < 2 || (strcmp(argv[1], "faulty") && strcmp(argv[1], "mended")) ||
        !(scale > 0 && scale <= 200)) {
        fprintf(stderr, "usage: %s faulty|mended [SCALE, at most 200]\n", argv[0]);
        exit(2);
    }
    return (struct example){!strcmp(argv[1], "mended"), (int)(rounds * scale) | 1};
}

/* Zeroed. */
static inline void *example_malloc(size_t count, size_t bytes)
{
    void *memory = calloc(count, bytes);
    if (!memory) {
        perror("example");
        exit(1);
    }
    return memory;
}

static inline size_t random_below(size_t limit)
{
    static uint64_t state = 1;
    state = state * 6364136223846793005U + 1442695040888963407U;
    return (state >> 24) % limit;
}

#endif

/* What the examples of docs/advice.md share. Each runs as `NAME faulty` or `NAME mended`, for a
 * second or two, and prints the same result either way. A further argument divides its rounds. */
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
    long divisor = argc > 2 ? strtol(argv[2], NULL, 10) : 1;
    if (argc < 2 || (strcmp(argv[1], "faulty") && strcmp(argv[1], "mended")) || divisor < 1) {
        fprintf(stderr, "usage: %s faulty|mended [DIVISOR]\n", argv[0]);
        exit(2);
    }
    return (struct example){!strcmp(argv[1], "mended"), (int)((rounds + divisor - 1) / divisor)};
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

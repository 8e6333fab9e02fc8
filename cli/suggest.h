/* Finds the name that a mistyped word was meant to be. */
#ifndef CLI_SUGGEST_H
#define CLI_SUGGEST_H

#include <stddef.h>

struct suggestion {
    const char *typed;
    size_t typed_length;
    const char *best; /* NULL while no name is near */
    size_t best_edits;
};

void suggestion_consider(struct suggestion *suggestion, const char *name);

#endif

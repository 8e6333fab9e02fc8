#include "cli/suggest.h"

#include <ctype.h>
#include <string.h>
#include <sys/param.h>

enum { LONGEST = 32 };

/* Counts insertions, deletions, changes and swaps of neighbours. */
static size_t edits_between(const char *a, size_t a_length, const char *b, size_t b_length)
{
    size_t edits[LONGEST + 1][LONGEST + 1];
    for (size_t i = 0; i <= a_length; i++)
        for (size_t j = 0; j <= b_length; j++) {
            size_t least = i + j;
            if (i && j) {
                least = MIN(edits[i - 1][j], edits[i][j - 1]) + 1;
                least = MIN(least,
                            edits[i - 1][j - 1] + (tolower((unsigned char)a[i - 1]) != b[j - 1]));
            }
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                least = MIN(least, edits[i - 2][j - 2] + 1);
            edits[i][j] = least;
        }
    return edits[a_length][b_length];
}

void suggestion_consider(struct suggestion *suggestion, const char *name)
{
    size_t length = strlen(name), typed = suggestion->typed_length;
    if (length > LONGEST || typed > LONGEST)
        return;
    size_t edits = edits_between(suggestion->typed, typed, name, length);
    if (typed >= 3 && !strncmp(suggestion->typed, name, typed))
        edits = MIN(edits, 1);
    if (edits <= 1 + length / 5 && (!suggestion->best || edits < suggestion->best_edits)) {
        suggestion->best = name;
        suggestion->best_edits = edits;
    }
}

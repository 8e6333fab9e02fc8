#include "analysis/advice/usage.h"

#include <stdlib.h>

#include "analysis/advice/shapes.h"

static int by_fetches(const void *a, const void *b)
{
    const struct mrc_usage *first = a, *second = b;
    double one = first->counts[MRC_COUNT_FETCHES], other = second->counts[MRC_COUNT_FETCHES];
    return (one < other) - (one > other)
               ?: (first->instruction > second->instruction) -
                      (first->instruction < second->instruction);
}

struct mrc_usage *mrc_usage_list(const struct mrc_evidence *evidence, bool by_object, size_t *count)
{
    struct mrc_usage *rows = calloc(evidence->count + 1, sizeof *rows);
    size_t *row_of_object = calloc(evidence->profile->object_count + 1, sizeof *row_of_object);
    *count = 0;
    for (size_t at = 0; rows && row_of_object && at < evidence->count; at++) {
        const struct mrc_instruction *instruction = &evidence->instructions[at];
        size_t *number = &row_of_object[instruction->object];
        if (!by_object || !*number) {
            *number = ++*count;
            rows[*number - 1].instruction = instruction;
            rows[*number - 1].stride = advice_is_regular(instruction) ? instruction->stride : 0;
        }
        for (int kind = 0; kind < MRC_SITE_COUNTS; kind++)
            rows[*number - 1].counts[kind] += instruction->counts[kind];
    }
    if (rows && row_of_object) {
        qsort(rows, *count, sizeof *rows, by_fetches);
    } else {
        free(rows);
        rows = NULL;
    }
    free(row_of_object);
    return rows;
}

const char *mrc_pattern_name(const double counts[MRC_SITE_COUNTS])
{
    static const char *const names[] = {"sequential", "strided", "irregular"};
    const double *fetches = counts + MRC_COUNT_SEQUENTIAL;
    size_t most = 0;
    for (size_t at = 1; at < sizeof names / sizeof *names; at++)
        most = fetches[at] > fetches[most] ? at : most;
    return fetches[most] > 0 ? names[most] : NULL;
}

/* Between the checker and the scenarios. */
#ifndef TESTS_PROGRAMS_MEMORY_MODEL_MODEL_H
#define TESTS_PROGRAMS_MEMORY_MODEL_MODEL_H

#include <stdbool.h>
#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

enum { MODEL_THREADS = 3 };

struct scenario {
    const char *name;
    void (*prepare)(void); /* for each execution; it is not watched */
    void (*threads[MODEL_THREADS])(void);
    unsigned preemptions; /* every execution with up to so many is tried */
};

extern const struct scenario scenarios[]; /* the last has no name */

void model_assert(bool holds);
/* For a thread that waits for another. */
void model_yield(void);
/* Accesses that the compiler does not report. */
void model_access(const void *start, size_t bytes, bool writes);

#ifdef __cplusplus
}
#endif
#endif

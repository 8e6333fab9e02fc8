/* What the files of the theory share. */
#ifndef ANALYSIS_THEORY_CHECK_H
#define ANALYSIS_THEORY_CHECK_H

#include <errno.h>

#include "analysis/trace/key_table.h"
#include "mrcprof/theory.h"

static inline int fail_with(int code)
{
    errno = code;
    return -1;
}

/* The number of data in an AI sequence, or -1 if it is not one. */
static inline int64_t count_data(const uint32_t *ai, size_t n)
{
    if (n > MRC_MOST_KEYS)
        return fail_with(EINVAL);
    uint32_t m = 0;
    for (size_t i = 0; i < n; i++) {
        if (ai[i] == 0 || ai[i] > m + 1)
            return fail_with(EINVAL);
        m += ai[i] > m;
    }
    return m;
}

#endif

/* For records.c, to be built without debug information. Each object has a function of its own,
 * since an excerpt keeps only the last object of an instruction. */
#include <stddef.h>

#define ADD_UP(name)                                                  \
    long name(const void *first, size_t stride, size_t count)         \
    {                                                                 \
        long sum = 0;                                                 \
        for (size_t at = 0; at < count; at++)                         \
            sum += *(const int *)((const char *)first + at * stride); \
        return sum;                                                   \
    }

ADD_UP(add_up_global)
ADD_UP(add_up_heap)
ADD_UP(add_up_bytes)

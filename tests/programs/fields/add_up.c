#include <stddef.h>

long add_up(const void *first, size_t stride, size_t count)
{
    long sum = 0;
    for (size_t at = 0; at < count; at++)
        sum += *(const int *)((const char *)first + at * stride);
    return sum;
}

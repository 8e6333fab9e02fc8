/* The compiler calls these. The C library's may be interposed, and use vector registers. */
#include <stddef.h>
#include <stdint.h>

__attribute__((visibility("hidden"))) void *memcpy(void *to, const void *from, size_t bytes);
__attribute__((visibility("hidden"))) void *memset(void *to, int byte, size_t bytes);
__attribute__((visibility("hidden"))) size_t strlen(const char *text);

/* Volatile, or the compiler may turn a loop into a call of the very function. */
typedef volatile unsigned __int128 __attribute__((aligned(1))) pair;

size_t strlen(const char *text)
{
    const volatile char *end = text;
    while (*end)
        end++;
    return (size_t)(end - text);
}

void *memcpy(void *to, const void *from, size_t bytes)
{
    size_t at = 0;
    for (; at + sizeof(pair) <= bytes; at += sizeof(pair))
        *(pair *)((char *)to + at) = *(const pair *)((const char *)from + at);
    for (; at < bytes; at++)
        ((volatile char *)to)[at] = ((const char *)from)[at];
    return to;
}

void *memset(void *to, int byte, size_t bytes)
{
    uint64_t word = (uint8_t)byte * (UINT64_MAX / UINT8_MAX);
    size_t at = 0;
    for (; at + sizeof(pair) <= bytes; at += sizeof(pair))
        *(pair *)((char *)to + at) = (unsigned __int128)word << 64 | word;
    for (; at < bytes; at++)
        ((volatile char *)to)[at] = (char)byte;
    return to;
}

/* Polls the headers of many buffers. They would fit in a cache, but each lies in another page. */
#include <sys/mman.h>

#include "example.h"

enum { BUFFERS = 12000, BUFFER_BYTES = 8192 + 64, HUGE_PAGE_BYTES = 2 << 20 };

STEP long poll_headers(char *buffers)
{
    long waiting = 0;
    for (size_t at = 0; at < BUFFERS; at++)
        waiting += buffers[at * BUFFER_BYTES]++ & 1;
    return waiting;
}

int main(int argc, char **argv)
{
    struct example example = example_begin(argc, argv, 40000);
    size_t bytes = ((size_t)BUFFERS * BUFFER_BYTES / HUGE_PAGE_BYTES + 1) * HUGE_PAGE_BYTES;
    char *buffers = aligned_alloc(HUGE_PAGE_BYTES, bytes);
    if (!buffers)
        return 1;
    if (madvise(buffers, bytes, example.mended ? MADV_HUGEPAGE : MADV_NOHUGEPAGE))
        perror("madvise");
    for (size_t at = 0; at < BUFFERS; at++)
        buffers[at * BUFFER_BYTES] = (char)at;
    long waiting = 0;
    for (int round = 0; round < example.rounds; round++)
        waiting += poll_headers(buffers);
    printf("%ld\n", waiting);
    free(buffers);
}

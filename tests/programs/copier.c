/* Alternates one string instruction over two arrays of 8 MiB with a loop over a few hot lines.
 * Usage: copier MILLISECONDS (of CPU time) */
#include <stdlib.h>
#include <string.h>

#include "cpu_time.h"

enum { BYTES = 8 << 20, HOT_ACCESSES = 3 * BYTES / 64, HOT_WORDS = 256 };

static char source[BYTES], destination[BYTES];
static volatile unsigned hot[HOT_WORDS];

int main(int argc, char **argv)
{
    if (argc != 2)
        return 2;
    memset(source, 1, BYTES);
    FOR_AT_LEAST_MS (strtod(argv[1], NULL)) {
        char *from = source, *to = destination;
        size_t left = BYTES;
        __asm__ volatile("rep movsb" : "+S"(from), "+D"(to), "+c"(left) : : "memory");
        for (unsigned at = 0, random = 1; at < HOT_ACCESSES; at++) {
            random = random * random + at;
            hot[random % HOT_WORDS] = at;
        }
    }
    return 0;
}

/* Three functions read three heap arrays, one access to a line. Each array is far larger than
 * 64 KiB, so in such a cache every read misses and the shares follow from the loops:
 *
 *     scan    50%      large   30% + 20%
 *     skip    30%      medium  20% + 15%
 *     gather  20%      small   15%
 *
 * The argument is the number of rounds, each of 81,920 reads. */
#include <stdlib.h>
#include <string.h>

enum { LINE = 64, UNIT = 4096 }; /* a unit of lines is 5% of a round */

#define KEPT __attribute__((noipa))

KEPT static long scan(const volatile char *array, long lines)
{
    long sum = 0;
    for (long line = 0; line < lines; line++)
        sum += array[line * LINE];
    return sum;
}

/* Its arithmetic makes it slower for each miss, so shares of time would give the wrong answer. */
KEPT static long skip(const volatile char *array, long lines)
{
    long sum = 1;
    for (long line = lines; line--;)
        sum = (sum * sum + array[line * LINE]) % 1000003;
    return sum;
}

KEPT static long gather(const volatile char *array, long lines)
{
    long sum = 0;
    for (long line = 0; line < lines; line++)
        sum += array[line * 769 % lines * LINE];
    return sum;
}

int main(int argc, char **argv)
{
    char *large = malloc(10L * UNIT * LINE);
    char *medium = malloc(7L * UNIT * LINE);
    char *small = malloc(3L * UNIT * LINE);
    memset(large, 1, 10L * UNIT * LINE);
    memset(medium, 1, 7L * UNIT * LINE);
    memset(small, 1, 3L * UNIT * LINE);
    for (long rounds = argc > 1 ? atol(argv[1]) : 1; rounds > 0; rounds--) {
        scan(large, 6L * UNIT);
        skip(small, 3L * UNIT);
        gather(large + 6L * UNIT * LINE, 4L * UNIT);
        scan(medium, 4L * UNIT);
        skip(medium + 4L * UNIT * LINE, 3L * UNIT);
    }
    free(large);
    free(medium);
    free(small);
    return 0;
}

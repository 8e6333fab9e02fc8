/* Transposes a picture. Whichever loop is the inner one, one side is walked down its columns. */
#include "example.h"

enum { SIDE = 2000, TILE = 40 };

STEP void transpose(double *to, const double *from)
{
    for (size_t y = 0; y < SIDE; y++)
        for (size_t x = 0; x < SIDE; x++)
            to[y * SIDE + x] = from[x * SIDE + y];
}

STEP void transpose_in_tiles(double *to, const double *from)
{
    for (size_t top = 0; top < SIDE; top += TILE)
        for (size_t left = 0; left < SIDE; left += TILE)
            for (size_t y = top; y < top + TILE; y++)
                for (size_t x = left; x < left + TILE; x++)
                    to[y * SIDE + x] = from[x * SIDE + y];
}

int main(int argc, char **argv)
{
    struct example example = example_begin(argc, argv, 300);
    double *from = example_malloc((size_t)SIDE * SIDE, sizeof *from);
    double *to = example_malloc((size_t)SIDE * SIDE, sizeof *to);
    for (size_t at = 0; at < (size_t)SIDE * SIDE; at++)
        from[at] = (double)at;
    for (int round = 0; round < example.rounds; round++)
        (example.mended ? transpose_in_tiles : transpose)(to, from);
    printf("%.0f\n", to[1]);
    free(from);
    free(to);
}

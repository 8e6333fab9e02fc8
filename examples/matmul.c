/* The program of docs/tutorial.md: multiplies two matrices, in two loop orders or in tiles.
 *
 *   matmul ijk|ikj|tiled [N] */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

__attribute__((noinline)) static void multiply_ijk(int n, double *c, const double *a,
                                                   const double *b)
{
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++)
            for (int k = 0; k < n; k++)
                c[i * n + j] += a[i * n + k] * b[k * n + j];
}

__attribute__((noinline)) static void multiply_ikj(int n, double *c, const double *a,
                                                   const double *b)
{
    for (int i = 0; i < n; i++)
        for (int k = 0; k < n; k++)
            for (int j = 0; j < n; j++)
                c[i * n + j] += a[i * n + k] * b[k * n + j];
}

__attribute__((noinline)) static void multiply_tiled(int n, double *c, const double *a,
                                                     const double *b)
{
    enum { ROWS = 16 };
    for (int first = 0; first < n; first += ROWS)
        for (int i = 0; i < n; i++)
            for (int k = first; k < first + ROWS && k < n; k++)
                for (int j = 0; j < n; j++)
                    c[i * n + j] += a[i * n + k] * b[k * n + j];
}

int main(int argc, char **argv)
{
    int n = argc > 2 ? atoi(argv[2]) : 1500;
    const char *order = argc > 1 ? argv[1] : "";
    void (*multiply)(int, double *, const double *, const double *) =
        !strcmp(order, "ijk")     ? multiply_ijk
        : !strcmp(order, "ikj")   ? multiply_ikj
        : !strcmp(order, "tiled") ? multiply_tiled
                                  : NULL;
    if (!multiply || n < 1 || n > 20000) {
        fputs("usage: matmul ijk|ikj|tiled [N], with N up to 20000\n", stderr);
        return 2;
    }
    size_t count = (size_t)n * n;
    double *a = calloc(count, sizeof *a);
    double *b = calloc(count, sizeof *b);
    double *c = calloc(count, sizeof *c);
    if (!a || !b || !c) {
        perror("matmul");
        exit(1);
    }
    for (size_t at = 0; at < count; at++) {
        a[at] = (double)(at % 7);
        b[at] = (double)(at % 11);
    }
    multiply(n, c, a, b);
    printf("%.0f\n", c[count - 1]);
    free(a);
    free(b);
    free(c);
    return 0;
}

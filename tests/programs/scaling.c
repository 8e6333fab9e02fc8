/* Kernels whose data grow with N. Usage: scaling multiply|plane|volume|fourier N */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { STEPS = 4 };

static double *numbers(size_t count)
{
    double *array = calloc(count, sizeof *array);
    if (!array)
        exit(1);
    for (size_t at = 0; at < count; at++)
        array[at] = (double)(at % 11);
    return array;
}

static void multiply(double *a, size_t n)
{
    double *b = a + n * n, *c = b + n * n;
    for (size_t i = 0; i < n; i++)
        for (size_t j = 0; j < n; j++)
            for (size_t k = 0; k < n; k++)
                c[i * n + j] += a[i * n + k] * b[k * n + j];
}

/* Jacobi steps between two arrays of `cells`, with neighbours `row` and `layer` cells away. */
static void relax(double *data, size_t cells, size_t row, size_t layer)
{
    for (size_t step = 0; step < STEPS; step++) {
        double *from = data + step % 2 * cells, *to = data + (1 - step % 2) * cells;
        for (size_t at = layer; at < cells - layer; at++)
            to[at] = (from[at - 1] + from[at + 1] + from[at - row] + from[at + row] +
                      from[at - layer] + from[at + layer]) /
                     6;
    }
}

/* The butterflies of the Walsh-Hadamard transform, which are those of the FFT. */
static void butterflies(double *data, size_t n)
{
    for (size_t span = 1; span < n; span *= 2)
        for (size_t block = 0; block + 2 * span <= n; block += 2 * span)
            for (size_t at = block; at < block + span; at++) {
                double sum = data[at] + data[at + span];
                data[at + span] = data[at] - data[at + span];
                data[at] = sum;
            }
}

int main(int argc, char **argv)
{
    if (argc != 3)
        return 2;
    size_t n = strtoul(argv[2], NULL, 10);
    double *data;
    if (!strcmp(argv[1], "multiply"))
        multiply(data = numbers(3 * n * n), n);
    else if (!strcmp(argv[1], "plane"))
        relax(data = numbers(2 * n * n), n * n, n, n);
    else if (!strcmp(argv[1], "volume"))
        relax(data = numbers(2 * n * n * n), n * n * n, n, n * n);
    else if (!strcmp(argv[1], "fourier"))
        butterflies(data = numbers(n), n);
    else
        return 2;
    printf("%g\n", data[n / 2]);
    free(data);
    return 0;
}

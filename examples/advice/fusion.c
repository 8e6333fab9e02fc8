/* Lets a signal fade, and measures its energy. */
#include "example.h"

enum { SAMPLES = 4 << 20 };

STEP void fade(double *signal)
{
    for (size_t at = 0; at < SAMPLES; at++)
        signal[at] *= 0.99;
}

STEP double measure(const double *signal)
{
    double energy = 0;
    for (size_t at = 0; at < SAMPLES; at++)
        energy += signal[at] * signal[at];
    return energy;
}

STEP double fade_and_measure(double *signal)
{
    double energy = 0;
    for (size_t at = 0; at < SAMPLES; at++) {
        signal[at] *= 0.99;
        energy += signal[at] * signal[at];
    }
    return energy;
}

int main(int argc, char **argv)
{
    struct example example = example_begin(argc, argv, 500);
    double *signal = example_malloc(SAMPLES, sizeof *signal), energy = 0;
    for (size_t at = 0; at < SAMPLES; at++)
        signal[at] = (double)(at % 7);
    for (int round = 0; round < example.rounds; round++) {
        if (!example.mended)
            fade(signal);
        energy += example.mended ? fade_and_measure(signal) : measure(signal);
    }
    printf("%.0f\n", energy);
    free(signal);
}

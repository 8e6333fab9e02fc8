/* Mixes tracks into one. Each is 4 KiB long, so all of their samples for one moment share a set. */
#include "example.h"

enum { TRACKS = 64, SAMPLES = 1024, PADDING = 16 };

STEP void mix(int *out, const int *tracks, size_t track_length)
{
    for (size_t moment = 0; moment < SAMPLES; moment++) {
        int sum = 0;
        for (size_t track = 0; track < TRACKS; track++)
            sum += tracks[track * track_length + moment];
        out[moment] ^= sum;
    }
}

int main(int argc, char **argv)
{
    static int out[SAMPLES];
    struct example example = example_begin(argc, argv, 14400);
    size_t track_length = SAMPLES + (example.mended ? PADDING : 0);
    int *tracks = example_malloc(TRACKS * track_length, sizeof *tracks);
    for (size_t at = 0; at < (size_t)TRACKS * SAMPLES; at++)
        tracks[at / SAMPLES * track_length + at % SAMPLES] = (int)random_below(100);
    for (int round = 0; round < example.rounds; round++)
        mix(out, tracks, track_length);
    printf("%d\n", out[5]);
    free(tracks);
}

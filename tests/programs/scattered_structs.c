/* Reads two members of structs, in random order: scattered_structs far|near.
 *
 * far   The members lie in two lines, so reordering them would save half of the misses.
 * near  They lie in one line, and either may be read first, so each misses half of the time. */
#include <stdint.h>
#include <string.h>

enum { RECORDS = 1 << 16, VISITS = 6000000 };

static _Alignas(64) volatile struct {
    long key, neighbour, rest[14], value, more[15];
} records[RECORDS];

int main(int argc, char **argv)
{
    int is_far = argc > 1 && !strcmp(argv[1], "far");
    uint64_t state = 1;
    for (int visit = 0; visit < VISITS; visit++) {
        state = state * 6364136223846793005U + 1442695040888963407U;
        uint64_t at = (state >> 32) % RECORDS;
        if (is_far) {
            (void)records[at].key;
            (void)records[at].value;
        } else if (state >> 63) {
            (void)records[at].key;
            (void)records[at].neighbour;
        } else {
            (void)records[at].neighbour;
            (void)records[at].key;
        }
    }
}

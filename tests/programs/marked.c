/* Calls the marker once for each argument; "-" ends a phase, and "flood" alternates two names. */
#include <string.h>

#include "mrcprof/marker.h"

int main(int argc, char **argv)
{
    int i;
    long turn;
    for (i = 1; i < argc; i++) {
        mrc_marker(strcmp(argv[i], "-") == 0 ? NULL : argv[i]);
        for (turn = 0; strcmp(argv[i], "flood") == 0 && turn < 1000000; turn++)
            mrc_marker(turn % 2 ? "odd" : "even");
    }
    return 0;
}

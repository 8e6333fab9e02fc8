/* Two named phases that behave exactly alike, so that only their markers tell them apart. */
#include <time.h>

#include "mrcprof/marker.h"

static volatile char table[1 << 18];

static void work(void)
{
    for (clock_t end = clock() + CLOCKS_PER_SEC / 2; clock() < end;)
        for (unsigned i = 0; i < 1000000; i++)
            table[i * 64 % sizeof table]++;
}

int main(void)
{
    mrc_marker("load");
    work();
    mrc_marker("solve");
    work();
    mrc_marker(NULL);
    return 0;
}

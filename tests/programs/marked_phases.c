/* Two named phases that behave exactly alike, so that only their markers tell them apart. */
#include "cpu_time.h"
#include "mrcprof/marker.h"

static volatile char table[1 << 18];

static void work(void)
{
    FOR_AT_LEAST_MS (500)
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

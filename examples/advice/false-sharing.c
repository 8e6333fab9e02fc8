/* Two threads count events, each in a counter of its own. */
#include <pthread.h>
#include <stdatomic.h>

#include "example.h"

enum { THREADS = 2, EVENTS = 100000 };

static _Alignas(64) atomic_long counters[THREADS * 8];
static int rounds;

STEP void *count_events(void *counter)
{
    for (long event = 0; event < (long)rounds * EVENTS; event++)
        atomic_fetch_add_explicit((atomic_long *)counter, 1, memory_order_relaxed);
    return NULL;
}

int main(int argc, char **argv)
{
    struct example example = example_begin(argc, argv, 1000);
    size_t spacing = example.mended ? 8 : 1;
    pthread_t threads[THREADS];
    rounds = example.rounds;
    for (size_t at = 0; at < THREADS; at++)
        if (pthread_create(&threads[at], NULL, count_events, &counters[at * spacing]))
            return 1;
    for (size_t at = 0; at < THREADS; at++)
        pthread_join(threads[at], NULL);
    printf("%ld\n", counters[0] + counters[spacing]);
}

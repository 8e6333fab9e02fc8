/* Two threads add the sizes of events to one total. */
#include <pthread.h>
#include <stdatomic.h>

#include "example.h"

enum { THREADS = 2, EVENTS = 100000 };

static atomic_long total;
static int rounds;

STEP void *add_each(void *unused)
{
    for (long event = 0; event < (long)rounds * EVENTS; event++)
        atomic_fetch_add_explicit(&total, event % 8, memory_order_relaxed);
    return unused;
}

STEP void *add_in_batches(void *unused)
{
    for (int round = 0, last = rounds; round < last; round++) {
        atomic_long own = 0;
        for (long event = 0; event < EVENTS; event++)
            atomic_fetch_add_explicit(&own, event % 8, memory_order_relaxed);
        total += own;
    }
    return unused;
}

int main(int argc, char **argv)
{
    struct example example = example_begin(argc, argv, 1000);
    pthread_t threads[THREADS];
    rounds = example.rounds;
    for (size_t at = 0; at < THREADS; at++)
        if (pthread_create(&threads[at], NULL, example.mended ? add_in_batches : add_each, NULL))
            return 1;
    for (size_t at = 0; at < THREADS; at++)
        pthread_join(threads[at], NULL);
    printf("%ld\n", (long)total);
}

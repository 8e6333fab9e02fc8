/* Threads that sweep memory, a line at a time.
 *
 *     sweepers THREADS KIB same|own CPU_MS [turns]
 *
 * With 0 for CPU_MS they sweep until input ends. With `turns` they pass a token after each sweep,
 * and so interleave however they are scheduled. At the end it prints its resident KiB. */
#include <semaphore.h>
#include <stdatomic.h>
#include <sys/mman.h>

#include "target.h"

enum { LINE = 64, MAX_THREADS = 1024 };

static long count;
static bool in_turns;
static sem_t turns[MAX_THREADS];
static size_t bytes;
static double milliseconds;
static pthread_barrier_t together;

static void sweep_once(const volatile char *lines)
{
    const size_t end = bytes, passes = 1 + (1 << 20) / end;
    for (size_t pass = 0; pass < passes; pass++)
        for (size_t at = 0; at < end; at += LINE)
            (void)lines[at];
}

static bool has_time_left(void)
{
    return milliseconds ? cpu_ms() < milliseconds : !input_has_ended();
}

static void sweep_in_turns(const char *memory)
{
    static atomic_long joined;
    static bool over;
    long own = joined++;
    for (bool last = false; !last;) {
        sem_wait(&turns[own]);
        sweep_once(memory);
        last = over = over || !has_time_left();
        sem_post(&turns[(own + 1) % count]);
    }
}

static void *sweep(void *memory)
{
    pthread_barrier_wait(&together);
    if (in_turns)
        sweep_in_turns(memory);
    while (!in_turns && has_time_left())
        sweep_once(memory);
    /* All are still alive while the memory is measured. */
    pthread_barrier_wait(&together);
    pthread_barrier_wait(&together);
    return NULL;
}

static void print_resident_size(void)
{
    char line[256];
    FILE *status = fopen("/proc/self/status", "r");
    while (status && fgets(line, sizeof line, status))
        if (!strncmp(line, "VmRSS:", 6))
            printf("%ld\n", strtol(line + 6, NULL, 10));
    if (status)
        fclose(status);
}

int main(int argc, char **argv)
{
    CHECK(argc >= 5);
    count = strtol(argv[1], NULL, 10);
    CHECK(count > 0 && count <= MAX_THREADS);
    bytes = strtoul(argv[2], NULL, 10) << 10;
    milliseconds = strtod(argv[4], NULL);
    in_turns = argc > 5;
    for (long i = 0; i < count; i++)
        sem_init(&turns[i], 0, i == 0);
    pthread_barrier_init(&together, NULL, (unsigned)count + 1);
    static pthread_t threads[MAX_THREADS];
    void *memory = NULL;
    for (long i = 0; i < count; i++) {
        if (!memory || !strcmp(argv[3], "own"))
            memory = mmap(NULL, bytes, PROT_READ | PROT_WRITE,
                          MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);
        CHECK(memory != MAP_FAILED);
        threads[i] = start_thread(sweep, memory);
    }
    announce("ready");
    pthread_barrier_wait(&together);
    pthread_barrier_wait(&together);
    print_resident_size();
    pthread_barrier_wait(&together);
    for (long i = 0; i < count; i++)
        pthread_join(threads[i], NULL);
    announce("ok");
}

/* Touches data of every kind, through call stacks of every kind. The first argument picks a case.
 */
#include <alloca.h>
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <malloc.h>
#include <pthread.h>
#include <signal.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <ucontext.h>
#include <unistd.h>

#include "tests/programs/probe.h"

enum { LARGE = 100000, NODES = 200000, PAGE = 4096 };

static char zeroed_table[1 << 20];
const char constant_table[256] = {1};
static void *volatile kept;

KEPT static void *xmalloc(size_t bytes)
{
    void *block = malloc(bytes);
    if (!block)
        abort();
    return block;
}

KEPT static void heap(void)
{
    void *aligned = NULL;
    char *wrapped = xmalloc(LARGE);           /* site: wrapped */
    char *cleared = calloc(LARGE, 8);         /* site: cleared */
    if (posix_memalign(&aligned, 256, LARGE)) /* site: aligned */
        abort();
    char *grown = NULL;
    for (size_t bytes = 64; bytes < 4000000; bytes += 64)
        kept = grown = realloc(grown, bytes); /* site: grown */ /* NOLINT */
    PROBE(wrapped + LARGE - 1);
    PROBE(cleared + 7L * LARGE);
    PROBE(aligned);
    PROBE(grown + 3500000);
    free(wrapped);
    char *again = malloc(LARGE); /* site: again */
    PROBE(again);
    free(again);
    free(cleared);
    free(aligned);
    free(grown);
}

/* Three misses in the first kind of node for each one in the second. */
KEPT static void nodes(void)
{
    static const void *first[NODES], *second[NODES], *touched[400];
    for (int i = 0; i < NODES; i++)
        first[i] = malloc(48); /* site: first */
    for (int i = 0; i < NODES; i++)
        second[i] = malloc(80); /* site: second */
    for (int i = 0; i < 400; i++)
        touched[i] = (i % 4 ? first : second)[i * (NODES / 400)];
    probe_many(touched, 400);
}

KEPT static void churn(void)
{
    for (int i = 0; i < 1000000; i++) {
        kept = malloc(i % 2 ? 20000 : 2000);
        free(kept);
    }
    kept = malloc(LARGE); /* site: after */
    PROBE(kept);
}

static void *touch_own_stack(void *unused)
{
    PROBE(&unused);
    return NULL;
}

KEPT static void others(const char *path)
{
    PROBE(zeroed_table + sizeof zeroed_table - 1);
    PROBE(constant_table + 100);
    PROBE(mmap(NULL, PAGE, PROT_READ, MAP_SHARED, open(path, O_RDONLY), 0));
    PROBE(mmap(NULL, 1 << 24, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
    touch_own_stack(NULL);
    pthread_t thread;
    pthread_create(&thread, NULL, touch_own_stack, NULL);
    pthread_join(thread, NULL);
    close(STDOUT_FILENO);
    char byte;
    _exit(read(STDIN_FILENO, &byte, 1) != 0); /* stays for /proc to describe */
}

KEPT static int compare(const void *a, const void *b)
{
    PROBE(a); /* line: compare */
    return a < b;
}

static inline __attribute__((always_inline)) void sort_pair(int *pair)
{
    qsort(pair, 2, sizeof *pair, compare); /* line: sort_pair */
}

KEPT static void with_frame_pointer(int count)
{
    int *pair = alloca(count * sizeof *pair);
    pair[0] = pair[1] = 0;
    sort_pair(pair); /* line: with_frame_pointer */
}

KEPT static void on_signal(int number)
{
    with_frame_pointer(number); /* line: on_signal */
    kept = NULL;
}

static void plugins(char **paths)
{
    for (; *paths; paths++) {
        void *plugin = dlopen(*paths, RTLD_NOW);
        if (!plugin)
            exit(1);
        ((void (*)(void))dlsym(plugin, "run"))();
        dlclose(plugin);
    }
}

static void allocate_at_top_of_stack(void)
{
    kept = malloc(LARGE); /* site: coroutine */
}

static void coroutine(void)
{
    char *stack = mmap(NULL, 9L * PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    mprotect(stack + 8L * PAGE, PAGE, PROT_NONE);
    ucontext_t outer, inner;
    getcontext(&inner);
    inner.uc_stack = (stack_t){.ss_sp = stack, .ss_size = 8L * PAGE};
    inner.uc_link = &outer;
    makecontext(&inner, allocate_at_top_of_stack, 0);
    swapcontext(&outer, &inner);
    PROBE(kept);
}

static void *check_contracts(void *unused)
{
    for (size_t bytes = 1; bytes < 300000; bytes += 1 + bytes / 50) {
        char *volatile block = malloc(bytes);
        volatile size_t huge = SIZE_MAX / 2;
        block[bytes - 1] = 7;
        if (realloc(block, huge) || calloc(huge, 4)) /* NOLINT */
            abort();
        block = realloc(block, 2 * bytes);
        kept = aligned_alloc(512, 512);
        void *paged = valloc(bytes), *aligned = memalign(128, bytes);
        if (block[bytes - 1] != 7 || malloc_usable_size(block) < 2 * bytes ||
            (uintptr_t)paged % PAGE || (uintptr_t)aligned % 128)
            abort();
        errno = EDOM;
        free(block);
        free(paged);
        free(aligned);
        if (*(volatile int *)&errno != EDOM)
            abort();
    }
    return unused;
}

static void contracts(void)
{
    pthread_t threads[4];
    for (int i = 0; i < 4; i++)
        pthread_create(&threads[i], NULL, check_contracts, NULL);
    for (int i = 0; i < 4; i++)
        pthread_join(threads[i], NULL);
}

int main(int argc, char **argv)
{
    const char *name = argc > 1 ? argv[1] : "";
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = on_signal}, NULL);
    if (strcmp(name, "heap") == 0)
        heap(); /* line: main */
    else if (strcmp(name, "nodes") == 0)
        nodes();
    else if (strcmp(name, "churn") == 0)
        churn();
    else if (strcmp(name, "others") == 0)
        others(argv[2]);
    else if (strcmp(name, "stack") == 0)
        raise(SIGUSR1);
    else if (strcmp(name, "plugins") == 0)
        plugins(argv + 2);
    else if (strcmp(name, "coroutine") == 0)
        coroutine();
    else
        contracts();
    return 0;
}

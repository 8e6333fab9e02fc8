/* Allocation in several threads, and libraries that come and go meanwhile. */
#include <dlfcn.h>
#include <malloc.h>
#include <stdatomic.h>

#include "target.h"

static atomic_bool finished;

static void *obtain(unsigned choice, size_t bytes)
{
    void *block = NULL;
    switch (choice % 4) {
    case 0:
        return calloc(1, bytes);
    case 1:
        return posix_memalign(&block, 256, bytes) == 0 ? block : NULL;
    case 2:
        return aligned_alloc(64, (bytes + 63) / 64 * 64);
    default:
        return malloc(bytes);
    }
}

static void churn_heap(unsigned *seed)
{
    unsigned char *blocks[32];
    size_t sizes[COUNT(blocks)];
    for (size_t i = 0; i < COUNT(blocks); i++) {
        sizes[i] = 1 + (size_t)rand_r(seed) % (i ? 2000 : 300000);
        blocks[i] = obtain((unsigned)rand_r(seed), sizes[i]);
        CHECK(blocks[i] && malloc_usable_size(blocks[i]) >= sizes[i]);
        blocks[i][0] = blocks[i][sizes[i] - 1] = (unsigned char)i;
    }
    for (size_t i = 0; i < COUNT(blocks); i++) {
        unsigned char *grown = realloc(blocks[i], 2 * sizes[i]);
        CHECK(grown && grown[0] == i && grown[sizes[i] - 1] == i);
        free(grown);
    }
}

static void *allocate_until_finished(void *unused)
{
    for (unsigned seed = 1; !finished;)
        churn_heap(&seed);
    return unused;
}

/* The two plugins take turns at one address. */
static void swap_plugins(void)
{
    const char *paths[] = {getenv("PLUGIN_TIMES_3"), getenv("PLUGIN_TIMES_5")};
    for (int i = 0; i < 2; i++) {
        void *plugin = dlopen(paths[i], RTLD_NOW);
        CHECK(plugin);
        int (*answer)(int) = (int (*)(int))dlsym(plugin, "answer");
        for (int question = 0; question < 20000; question++)
            CHECK(answer(question) == question * (3 + 2 * i));
        CHECK(dlclose(plugin) == 0);
    }
}

static void allocate(void)
{
    pthread_t other = start_thread(allocate_until_finished, NULL);
    unsigned seed = 2;
    FOR_CPU_MS (LONG_ENOUGH_MS)
        churn_heap(&seed);
    finished = true;
    pthread_join(other, NULL);
}

static void plugins(void)
{
    pthread_t other = start_thread(allocate_until_finished, NULL);
    FOR_CPU_MS (LONG_ENOUGH_MS)
        swap_plugins();
    finished = true;
    pthread_join(other, NULL);
}

static void *allocate_once(void *unused)
{
    unsigned seed = 3;
    churn_heap(&seed);
    return unused;
}

static void *start_threads_until_finished(void *unused)
{
    while (!finished)
        pthread_join(start_thread(allocate_once, NULL), NULL);
    return unused;
}

/* For attaching at awkward moments: the only thread is in malloc or dlopen until input ends. */
static void busy_alone(void)
{
    announce("ready");
    for (unsigned seed = 4; !input_has_ended(); churn_heap(&seed))
        swap_plugins();
}

static void busy_with_threads(void)
{
    pthread_t starter = start_thread(start_threads_until_finished, NULL);
    busy_alone();
    finished = true;
    pthread_join(starter, NULL);
}

MAIN_WITH(SCENARIO(allocate), SCENARIO(plugins), SCENARIO(busy_alone), SCENARIO(busy_with_threads))

/* Programs that use all of a limit, or give up the means to open files. */
#include <dlfcn.h>
#include <linux/landlock.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>

#include "target.h"

enum { KIB = 1024, MIB = 1024 * KIB, NOBODY = 65534, THREADS = 4 };

static long status_kib(const char *key)
{
    char line[256];
    long kib = -1;
    FILE *status = fopen("/proc/self/status", "r");
    CHECK(status);
    while (fgets(line, sizeof line, status))
        if (!strncmp(line, key, strlen(key)))
            kib = strtol(line + strlen(key) + 1, NULL, 10);
    fclose(status);
    return kib;
}

static void set_limit(int resource, rlim_t value)
{
    CHECK(setrlimit(resource, &(struct rlimit){value, value}) == 0);
}

static void *work_long(void *result)
{
    work_for(LONG_ENOUGH_MS);
    return result;
}

static void run_small_threads(int count, void *(*body)(void *), bool joins)
{
    pthread_t threads[count];
    pthread_attr_t small;
    pthread_attr_init(&small);
    pthread_attr_setstacksize(&small, (size_t)64 * KIB);
    for (int at = 0; at < count; at++)
        CHECK(pthread_create(&threads[at], &small, body, NULL) == 0);
    for (int at = 0; joins && at < count; at++)
        pthread_join(threads[at], NULL);
}

/* The program itself has under 4 MiB, and its data is locked and present afterwards. */
static void locks_memory(void)
{
    static char data[MIB / 4];
    unsigned char present[sizeof data / PAGE - 1];
    work_long(NULL);
    CHECK(mlockall(MCL_CURRENT | MCL_FUTURE) == 0);
    CHECK(mincore(data + -(uintptr_t)data % PAGE, sizeof present * PAGE, present) == 0);
    for (size_t at = 0; at < sizeof present; at++)
        CHECK(present[at] & 1);
    run_small_threads(THREADS, work_long, true);
    CHECK(status_kib("VmLck") > 2 * (long)KIB && status_kib("VmLck") < 5 * (long)KIB);
}

static void locks_within_limit(void)
{
    set_limit(RLIMIT_MEMLOCK, (rlim_t)5 * MIB);
    CHECK(getuid() != 0 || setuid(NOBODY) == 0);
    locks_memory();
}

static void locks_past_limit(void)
{
    work_long(NULL);
    set_limit(RLIMIT_MEMLOCK, MIB);
    CHECK(getuid() != 0 || setuid(NOBODY) == 0);
    CHECK(mlockall(MCL_CURRENT) == -1 && errno == ENOMEM && status_kib("VmLck") == 0);
}

/* It has under 4 MiB to begin with, and the agent keeps under 2 in any case. */
static void fills_address_space(void)
{
    enum { LIMIT_MIB = 128, OWN_MIB = 6 };
    set_limit(RLIMIT_AS, (rlim_t)LIMIT_MIB * MIB);
    work_long(NULL);
    for (int mib = OWN_MIB; mib < LIMIT_MIB; mib++)
        CHECK(mmap(NULL, MIB, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) != MAP_FAILED);
    work_long(NULL);
}

static void *sleep_for_good(void *result)
{
    pause();
    return result;
}

/* The limit counts all of the user's processes, so this takes an id that nobody else has. */
static void uses_all_timers(void)
{
    enum { LIMIT = 48, UNUSED_IDS = 1 << 30 };
    bool is_alone = getuid() == 0;
    CHECK(!is_alone || setuid(UNUSED_IDS + (uid_t)getpid()) == 0);
    set_limit(RLIMIT_SIGPENDING, is_alone ? LIMIT : 64 * LIMIT);
    run_small_threads(2 * LIMIT, sleep_for_good, false);
    work_long(NULL);
    timer_t timer;
    for (int count = 0; count < LIMIT; count++)
        CHECK(timer_create(CLOCK_MONOTONIC, NULL, &timer) == 0);
}

/* In code that nothing has met before, for longer than anything else that it does. */
static void work_in_new_code(void)
{
    /* ++*p, n times */
#ifdef __aarch64__
    static const uint32_t loop[] = {0xb9400002, 0x11000442, 0xb9000002,
                                    0x71000421, 0x54ffff81, 0xd65f03c0};
#else
    static const unsigned char loop[] = {0xff, 0x07, 0xff, 0xce, 0x75, 0xfa, 0xc3};
#endif
    void *code =
        mmap(NULL, PAGE, PROT_READ | PROT_WRITE | PROT_EXEC, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    memcpy(code, loop, sizeof loop);
    __builtin___clear_cache(code, (char *)code + sizeof loop);
    int count = 0;
    FOR_CPU_MS (LONG_ENOUGH_MS)
        ((void (*)(int *, int))code)(&count, 100000);
    /* What test_limits.py counts on, however slow the machine. */
    ((void (*)(int *, int))code)(&count, 5000000);
}

static void opens_no_more(void)
{
    set_limit(RLIMIT_NOFILE, 0);
    work_in_new_code();
}

static void leaves_proc_behind(void)
{
    CHECK(getuid() != 0 || chroot(".") == 0);
    work_in_new_code();
}

static void forbids_reading(void)
{
    struct landlock_ruleset_attr rights = {LANDLOCK_ACCESS_FS_READ_FILE |
                                           LANDLOCK_ACCESS_FS_READ_DIR};
    long rules = syscall(SYS_landlock_create_ruleset, &rights, sizeof rights, 0);
    CHECK(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0);
    CHECK(rules < 0 || syscall(SYS_landlock_restrict_self, rules, 0) == 0);
    work_in_new_code();
}

/* The thread comes from a second copy of the C library, and does all the work. */
static void uses_second_library(void)
{
    void *library = dlmopen(LM_ID_NEWLM, "libc.so.6", RTLD_NOW);
    CHECK(library);
    __typeof__(pthread_create) *create = dlsym(library, "pthread_create");
    __typeof__(pthread_join) *join = dlsym(library, "pthread_join");
    pthread_t thread;
    CHECK(create != pthread_create && create(&thread, NULL, work_long, NULL) == 0);
    join(thread, NULL);
}

MAIN_WITH(SCENARIO(locks_memory), SCENARIO(locks_within_limit), SCENARIO(locks_past_limit),
          SCENARIO(fills_address_space), SCENARIO(uses_all_timers), SCENARIO(opens_no_more),
          SCENARIO(leaves_proc_behind), SCENARIO(forbids_reading), SCENARIO(uses_second_library))

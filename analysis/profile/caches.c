#include "analysis/profile/caches.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#ifdef __x86_64__
#include <cpuid.h>
#endif

#include "analysis/profile/kind.h"

enum { MAX_LISTED = 8 };

struct word {
    char text[32];
};

static void add_cache(struct machine_caches *caches, uint64_t level, uint64_t bytes, uint64_t ways,
                      uint64_t line_bytes)
{
    if (!bytes || level <= caches->count || level > MAX_CACHE_LEVELS)
        return;
    struct machine_cache *cache = &caches->levels[caches->count++];
    *cache = (struct machine_cache){"", bytes, (unsigned)ways, (unsigned)line_bytes};
    snprintf(cache->name, sizeof cache->name, "L%u%s", (unsigned)level,
             level > 1                  ? ""
             : caches->for_instructions ? "i"
                                        : "d");
}

/* The first line of a file that describes a cache; empty if there is none. */
static struct word sysfs_text(int index, const char *name)
{
    struct word line = {""};
    char path[96];
    snprintf(path, sizeof path, "/sys/devices/system/cpu/cpu0/cache/index%d/%s", index, name);
    int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return line;
    if (read(file, line.text, sizeof line.text - 1) > 0)
        line.text[strcspn(line.text, "\n")] = 0;
    close(file);
    return line;
}

static uint64_t sysfs_number(int index, const char *name)
{
    struct word line = sysfs_text(index, name);
    char *unit;
    uint64_t number = strtoull(line.text, &unit, 10);
    return *unit == 'K' ? number << 10 : number; /* the kernel gives sizes in no other unit */
}

static void read_sysfs(struct machine_caches *caches)
{
    for (int index = 0; index < MAX_LISTED; index++) {
        struct word type = sysfs_text(index, "type");
        if (!type.text[0])
            break;
        if (strcmp(type.text, caches->for_instructions ? "Data" : "Instruction"))
            add_cache(caches, sysfs_number(index, "level"), sysfs_number(index, "size"),
                      sysfs_number(index, "ways_of_associativity"),
                      sysfs_number(index, "coherency_line_size"));
    }
}

#ifdef __x86_64__
/* Intel's leaf 4 and AMD's leaf 0x8000001d have the same layout. */
static void read_cpuid_leaf(struct machine_caches *caches, unsigned leaf)
{
    enum { NO_MORE = 0, DATA = 1, INSTRUCTION = 2 };
    unsigned kind, shape, sets, flags;
    for (unsigned index = 0; index < MAX_LISTED; index++) {
        if (!__get_cpuid_count(leaf, index, &kind, &shape, &sets, &flags) || (kind & 31) == NO_MORE)
            break;
        uint64_t ways = (shape >> 22) + 1, partitions = (shape >> 12 & 0x3ff) + 1;
        uint64_t line_bytes = (shape & 0xfff) + 1;
        if ((kind & 31) != (caches->for_instructions ? DATA : INSTRUCTION))
            add_cache(caches, kind >> 5 & 7, ways * partitions * line_bytes * (sets + 1ULL), ways,
                      line_bytes);
    }
}

/* Some hypervisors offer only AMD's older leaves, which give sizes in KiB. */
static void read_cpuid_sizes(struct machine_caches *caches)
{
    unsigned unused_a, unused_b, data, code, second, third;
    if (!__get_cpuid(0x80000005, &unused_a, &unused_b, &data, &code) ||
        !__get_cpuid(0x80000006, &unused_a, &unused_b, &second, &third))
        return;
    unsigned first = caches->for_instructions ? code : data;
    add_cache(caches, 1, (uint64_t)(first >> 24) << 10, first >> 16 & 0xff, first & 0xff);
    add_cache(caches, 2, (uint64_t)(second >> 16) << 10, 0, second & 0xff);
    add_cache(caches, 3, (uint64_t)(third >> 18) << 19, 0, third & 0xff);
}
#endif

static struct machine_caches read_caches(bool for_instructions)
{
    struct machine_caches caches = {.for_instructions = for_instructions};
    read_sysfs(&caches);
#ifdef __x86_64__
    if (!caches.count)
        read_cpuid_leaf(&caches, 4);
    if (!caches.count)
        read_cpuid_leaf(&caches, 0x8000001d);
    if (!caches.count)
        read_cpuid_sizes(&caches);
#endif
    return caches;
}

struct machine_caches caches_of_this_machine(void)
{
    return read_caches(false);
}

static struct word fact_key(char level, const char *field)
{
    struct word key;
    snprintf(key.text, sizeof key.text, "cache.%c.%s", level, field);
    return key;
}

void caches_record(struct mrc_profile *profile)
{
    struct machine_caches caches = read_caches(mrc_profile_holds_instructions(profile));
    for (size_t at = 0; at < caches.count; at++) {
        const struct machine_cache *cache = &caches.levels[at];
        char level = cache->name[1];
        mrc_profile_set(profile, fact_key(level, "bytes").text, "%.0f", (double)cache->bytes);
        mrc_profile_set(profile, fact_key(level, "ways").text, "%u", cache->ways);
        mrc_profile_set(profile, fact_key(level, "line_bytes").text, "%u", cache->line_bytes);
    }
}

static uint64_t recorded(const struct mrc_profile *profile, int level, const char *field)
{
    double number = mrc_profile_number(profile, fact_key((char)('0' + level), field).text, 0);
    return number >= 1 && number <= 0x1p50 ? (uint64_t)number : 0;
}

struct machine_caches caches_of_profile(const struct mrc_profile *profile)
{
    struct machine_caches caches = {.recorded = true,
                                    .for_instructions = mrc_profile_holds_instructions(profile)};
    if (profile->line_bytes == 1)
        return caches;
    for (int level = 1; level <= MAX_CACHE_LEVELS; level++)
        add_cache(&caches, (uint64_t)level, recorded(profile, level, "bytes"),
                  recorded(profile, level, "ways"), recorded(profile, level, "line_bytes"));
    return caches.count ? caches : read_caches(caches.for_instructions);
}

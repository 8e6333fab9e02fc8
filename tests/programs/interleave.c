/* Exact simulation of programs that share a fully associative LRU cache of 64-byte lines.
 * Usage: interleave BYTES TRACE RATE [TRACE RATE]...
 * Each turn takes RATE addresses from each raw trace, until one ends. Prints a line per program:
 * its miss ratio, and the bytes that it held on average once the cache was full. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

enum { MAX_PROGRAMS = 16, LINE = 64, CHUNK = 4096 };

struct program {
    FILE *trace;
    uint64_t chunk[CHUNK];
    size_t next, end;
    long rate;
    double accesses, misses, held, held_sum;
};

/* Entry 0 closes the recency list and ends the hash chains. */
struct entry {
    uint64_t key;
    uint32_t newer, older, chain;
};

static struct program programs[MAX_PROGRAMS];
static struct entry *entries;
static uint32_t *buckets, capacity, used;

static uint32_t *link_to(uint64_t key)
{
    uint32_t *link = &buckets[(key * 0x9e3779b97f4a7c15u >> 32) * (2ul * capacity) >> 32];
    while (*link && entries[*link].key != key)
        link = &entries[*link].chain;
    return link;
}

static void unlist(uint32_t id)
{
    entries[entries[id].newer].older = entries[id].older;
    entries[entries[id].older].newer = entries[id].newer;
}

static uint32_t load(uint64_t key)
{
    uint32_t id = used < capacity ? ++used : entries[0].newer;
    if (id == entries[0].newer) {
        unlist(id);
        *link_to(entries[id].key) = entries[id].chain;
        programs[entries[id].key % MAX_PROGRAMS].held--;
    }
    entries[id] = (struct entry){.key = key};
    *link_to(key) = id;
    programs[key % MAX_PROGRAMS].held++;
    programs[key % MAX_PROGRAMS].misses++;
    return id;
}

static int step(struct program *program)
{
    if (program->next == program->end) {
        program->next = 0;
        program->end = fread(program->chunk, sizeof(uint64_t), CHUNK, program->trace);
        if (!program->end)
            return 0;
    }
    uint64_t key = program->chunk[program->next++] / LINE * MAX_PROGRAMS + (program - programs);
    uint32_t id = *link_to(key);
    if (id)
        unlist(id);
    else
        id = load(key);
    entries[id].newer = 0;
    entries[id].older = entries[0].older;
    entries[entries[0].older].newer = id;
    entries[0].older = id;
    program->accesses++;
    return 1;
}

static int turn(int count)
{
    for (int at = 0; at < count; at++)
        for (long left = programs[at].rate; left > 0; left--)
            if (!step(&programs[at]))
                return 0;
    return 1;
}

int main(int argc, char **argv)
{
    int count = argc / 2 - 1;
    if (count < 1 || count > MAX_PROGRAMS)
        return 2;
    capacity = strtoul(argv[1], NULL, 10) / LINE;
    entries = calloc(capacity + 1ul, sizeof *entries);
    buckets = calloc(2ul * capacity, sizeof *buckets);
    for (int at = 0; at < count; at++) {
        programs[at].trace = fopen(argv[2 + 2 * at], "rb");
        programs[at].rate = strtol(argv[3 + 2 * at], NULL, 10);
        if (!programs[at].trace || !entries || !buckets)
            return 1;
    }
    double full_turns = 0;
    while (turn(count)) {
        for (int at = 0; used == capacity && at < count; at++)
            programs[at].held_sum += programs[at].held;
        full_turns += used == capacity;
    }
    for (struct program *program = programs; program < programs + count; program++)
        printf("%.9f %.0f\n", program->misses / program->accesses,
               LINE * (full_turns > 0 ? program->held_sum / full_turns : program->held));
    return 0;
}

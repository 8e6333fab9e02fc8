#include "sampler/burst/probe.h"

#include <sys/param.h>

#include "sampler/system.h"

enum {
    SHORTEST_STRETCH = 512,
    LONGEST_STRETCH = 8 * 1024,
    STRETCH_NS = 5 * NS_PER_US,
    /* Of accesses without a translation: after the first the code counts as warm, and after the
     * second it has shown its pace. */
    WARM_RUN = 2048,
    TELLING_RUN = 12 * 1024,
    WARM_UP_NS = 30 * NS_PER_US,
    TIMED_NS = 16 * NS_PER_US,
    LONGEST_DELAY = 48 * 1024,
    LONGEST_DELAY_NS = 400 * NS_PER_US,
    DELAY_DISCOUNT = 4,
    LONGEST_NS = 800 * NS_PER_US,
    /* A probe that translated more than a few blocks, and made fewer accesses than this for each,
     * ran too cold to be believed. */
    FEW_TRANSLATIONS = 12,
    ACCESSES_PER_TRANSLATION = 512,
    /* A program with more hot code than this cannot afford to have all of it translated twice. */
    MANY_COUNTING_BLOCKS = 6000,
    /* Counting so many accesses adds about a nanosecond, and at most this part of the time. */
    COUNTED_PER_NS = 3,
    MOST_COUNTING_PERCENT = 40,
};

/* Stretches are short, so that the warm-up and the timing each last about as long wherever they
 * begin. Otherwise the log's place would lock on to a cycle of the program. */
uint64_t probe_next_stretch(const struct probe *probe)
{
    if (probe->last_accesses > probe->accesses)
        return probe->last_accesses - probe->accesses;
    uint64_t in_time = STRETCH_NS * probe->accesses / MAX(probe->traced_ns, 1);
    return MIN(MAX(MIN(2 * probe->accesses, in_time), SHORTEST_STRETCH), LONGEST_STRETCH);
}

/* Code that has just been translated, or has not run since the last burst, is cold. */
static void add_part(struct probe *probe, uint64_t accesses, uint64_t traced_ns,
                     bool after_translation)
{
    bool is_long = accesses >= SHORTEST_STRETCH;
    bool warmed_up = probe->traced_ns >= WARM_UP_NS || (is_long && traced_ns >= LONGEST_NS / 4);
    if (warmed_up && (is_long || !after_translation)) {
        /* The delay steadies the pace, but in full it would hold a slow stretch against the very
         * logs that reach it. */
        uint64_t discount = probe->last_accesses ? DELAY_DISCOUNT : 1;
        probe->timed_accesses += accesses / discount;
        probe->timed_ns += traced_ns / discount;
    } else if (is_long && probe->accesses) {
        probe->early_accesses += accesses;
        probe->early_ns += traced_ns;
    }
    probe->accesses += accesses;
    probe->traced_ns += traced_ns;
    if (after_translation && (probe->last_accesses || probe->longest_run >= TELLING_RUN))
        probe->late_translations++;
    else
        probe->translations += after_translation;
    probe->run = accesses + (after_translation ? 0 : probe->run);
    probe->longest_run = MAX(probe->longest_run, probe->run);
    /* Logging begins a random number of accesses later. Begun on the clock, it would favour the
     * slow part of a cycle too short for the probe to tell apart. */
    if (probe->timed_ns >= TIMED_NS && !probe->last_accesses) {
        uint64_t most =
            MIN(LONGEST_DELAY_NS * probe->timed_accesses / probe->timed_ns, LONGEST_DELAY);
        probe->last_accesses = probe->accesses + 1 + probe->random % (most + 1);
    }
}

uint64_t stretch_ns_of(const struct stretch *stretch, uint64_t accesses)
{
    uint64_t all = stretch->accesses + stretch->in_string;
    return accesses < all ? stretch->traced_ns * accesses / all : stretch->traced_ns;
}

bool probe_translated_much(const struct probe *probe)
{
    return probe->translations + probe->late_translations > FEW_TRANSLATIONS;
}

/* A long string is taken in parts, like a loop. Otherwise no log would ever begin inside one. */
uint64_t probe_add(struct probe *probe, const struct stretch *stretch)
{
    uint64_t all = stretch->accesses + stretch->in_string, taken = 0;
    do {
        uint64_t part = MIN(MAX(taken + probe_next_stretch(probe), stretch->accesses), all) - taken;
        add_part(probe, part, stretch_ns_of(stretch, part), stretch->after_translation && !taken);
        taken += part;
    } while (taken < all && !probe_is_done(probe));
    return taken;
}

bool probe_is_done(const struct probe *probe)
{
    return (probe->last_accesses && probe->accesses >= probe->last_accesses) ||
           probe->traced_ns >= LONGEST_NS;
}

bool probe_is_stuck(const struct probe *probe, uint64_t counting_blocks)
{
    return probe->late_translations > 2 * FEW_TRANSLATIONS ||
           (counting_blocks > MANY_COUNTING_BLOCKS && probe->translations > FEW_TRANSLATIONS);
}

/* A probe that never ran warm has hardly left the place of the tick, which is as good as any. */
uint64_t probe_accesses_left(const struct probe *probe)
{
    if (probe->last_accesses)
        return probe->last_accesses - MIN(probe->accesses, probe->last_accesses);
    return probe->longest_run >= WARM_RUN ? probe->random % (LONGEST_DELAY * 3 / 4) : 0;
}

void probe_finish(struct probe *probe, uint64_t kernel_percent, struct burst_begin_record *record)
{
    if (probe->timed_ns < TIMED_NS / 2) {
        probe->timed_accesses += probe->early_accesses;
        probe->timed_ns += probe->early_ns;
    }
    record->probe_accesses = probe->accesses;
    record->timed_accesses = probe->timed_accesses;
    record->timed_ns = probe->timed_ns * (100 - kernel_percent) / 100;
    record->translations = probe->translations;
    if (probe->translations > FEW_TRANSLATIONS &&
        probe->timed_accesses < probe->translations * ACCESSES_PER_TRANSLATION)
        probe->timed_accesses = probe->timed_ns = 0;
}

uint64_t without_counting_ns(uint64_t counting_ns, uint64_t accesses)
{
    return counting_ns - MIN(accesses / COUNTED_PER_NS, counting_ns * MOST_COUNTING_PERCENT / 100);
}

uint64_t probe_native_ns(const struct probe *probe, uint64_t accesses)
{
    return probe->timed_accesses
               ? without_counting_ns(accesses * probe->timed_ns / probe->timed_accesses, accesses)
               : 0;
}

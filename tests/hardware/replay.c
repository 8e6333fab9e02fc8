/* Replays a trace through every simulated source at once, and prints the curves as CSV.
 * Usage: replay NS_PER_ACCESS RUNS [PASSES] <TRACE      The trace is raw 64-bit addresses.
 * RUNS machines of each kind sample it independently. PASSES repeats a trace that is a file. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "tests/unit/support/pmu_run.h"

static const double OVERHEAD = 0.049, LOSS_CHANCE = 0.001;

static const struct {
    const char *name;
    enum pmu_model model;
    bool published;
    unsigned skid_factor;
} SOURCES[] = {
    {"pebs", PMU_INTEL, false, 1},      {"ibs", PMU_AMD, false, 1},
    {"spe", PMU_ARM, false, 1},         {"published", PMU_INTEL, true, 1},
    {"pebs-skid", PMU_INTEL, false, 4},
};
enum { SOURCE_COUNT = sizeof SOURCES / sizeof *SOURCES };

static uint64_t replay(struct pmu_world *world)
{
    static uint64_t addresses[8192];
    uint64_t accesses = 0;
    for (size_t got; (got = fread(addresses, 8, 8192, stdin)) > 0; accesses += got)
        pmu_run(world, addresses, got);
    return accesses;
}

static void print_run(const char *source, size_t run, struct pmu_recording *recording,
                      double native_ns)
{
    pmu_stop_recording(recording);
    for (unsigned shift = 12; shift <= 26; shift++) {
        struct mrc_point point =
            mrc_curve_point_at(&recording->whole.curves[MRC_MODEL_FOOTPRINT], ldexp(1, shift - 6));
        printf("%s,%zu,%u,%.6g,%.6g,%.6g,%.6g,%.5f,%.0f\n", source, run, 1u << shift, point.ratio,
               point.low, point.high, point.variance,
               pmu_truth_of(recording->machine)->cost_ns / native_ns,
               recording->watcher.tally.watches / (native_ns / 1e9));
    }
    mrc_segment_free(&recording->whole);
}

int main(int argc, char **argv)
{
    double ns_per_access = argc > 2 ? strtod(argv[1], NULL) : 0;
    size_t runs = argc > 2 ? strtoul(argv[2], NULL, 10) : 0;
    long passes = argc > 3 ? strtol(argv[3], NULL, 10) : 1;
    if (!(ns_per_access > 0) || runs < 1 || runs > 200) {
        fputs("usage: replay NS_PER_ACCESS RUNS [PASSES] <TRACE, with 1 to 200 runs\n", stderr);
        return 2;
    }
    static struct pmu_recording recordings[200 * SOURCE_COUNT];
    struct pmu_world *world = pmu_world_new();
    for (size_t i = 0; i < runs * SOURCE_COUNT; i++) {
        struct mrc_error error;
        struct pmu_options options = pmu_defaults(SOURCES[i / runs].model);
        options.ns_per_access = ns_per_access;
        options.skid *= SOURCES[i / runs].skid_factor;
        options.loss_chance = LOSS_CHANCE;
        options.seed = i + 1;
        if (pmu_start_recording(&recordings[i], world, &options, SOURCES[i / runs].published,
                                OVERHEAD, &error) < 0) {
            fprintf(stderr, "%s\n", error.message);
            return 1;
        }
    }
    uint64_t accesses = replay(world);
    while (--passes > 0 && fseek(stdin, 0, SEEK_SET) == 0)
        accesses += replay(world);
    puts("source,run,cache_bytes,miss_ratio,low,high,variance,overhead,watches_per_s");
    for (size_t i = 0; i < runs * SOURCE_COUNT; i++)
        print_run(SOURCES[i / runs].name, i % runs, &recordings[i], accesses * ns_per_access);
    pmu_world_free(world);
    return 0;
}

/* Writes a profile whose every figure is known, for the tests of the views.
 *
 *   known_profile FILE [NAME=NUMBER...]
 *
 * Phases of one second go scan, probe, scan. A scan makes 100M accesses and a probe 50M. Each site
 * below misses at its rate until its data fits, and never after. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "analysis/store/store.h"

enum { SCAN, PROBE, SLICES_PER_PHASE = 20 };

static const struct site {
    int phase;
    const char *function, *file, *object;
    double rate, lines;
} SITES[] = {
    {SCAN, "scan_rows", "/src/scan.c", "rows", 0.06, 1 << 12},               /* 256 KiB */
    {SCAN, "</script><b>", "</script><b>.c", "</script><b>", 0.02, 1 << 16}, /* 4 MiB */
    {SCAN, "(7) a;b \"q\" \\ &\n\033[31m\xff\xef\xbf\xbf", "odd\n.c", "rows", 0.01, 1 << 8},
    {PROBE, "probe_table", "/src/probe.c", "table", 0.16, 1 << 18}, /* 16 MiB */
    {PROBE, "=1+1", "=1+1", "=1+1", 0.04, 1 << 10},                 /* 64 KiB */
};
enum { SITE_COUNT = sizeof SITES / sizeof *SITES };

static char **settings;

static double setting(const char *name, double otherwise)
{
    for (char **given = settings; *given; given++)
        if (!strncmp(*given, name, strlen(name)) && (*given)[strlen(name)] == '=')
            return strtod(*given + strlen(name) + 1, NULL);
    return otherwise;
}

static double rate_of(const struct site *site, int phase, double lines)
{
    double scale = site == SITES ? setting("scan_scale", 1) : 1;
    return site->phase == phase && lines < site->lines ? scale * site->rate : 0;
}

static void fill_curve(struct mrc_curve *curve, int phase)
{
    double band = setting("band", 0.05), reach = setting("reach", INFINITY);
    mrc_curve_init_grid(curve, MRC_SAMPLED_K, 1 << 20);
    for (struct mrc_point *point = curve->points; point < curve->points + curve->count; point++) {
        for (int at = 0; at < SITE_COUNT; at++)
            point->ratio += rate_of(&SITES[at], phase, point->lines);
        point->unreached = point->lines > reach;
        point->low = point->lines > reach ? 0 : point->ratio * (1 - band);
        point->high = point->ratio * (1 + band);
    }
}

static void fill_intervals(struct mrc_segment *segment, int phase)
{
    double rest = 1;
    segment->intervals.k = MRC_SAMPLED_K;
    for (const struct site *site = SITES; site < SITES + SITE_COUNT; site++) {
        double rate = rate_of(site, phase, 0);
        if (rate > 0) {
            mrc_histogram_add(&segment->intervals, site->lines / rate, rate * segment->accesses);
            segment->data_lines = fmax(segment->data_lines, site->lines);
        }
        rest -= rate;
    }
    mrc_histogram_add(&segment->intervals, 2, rest * segment->accesses);
    mrc_footprint_from_intervals(&segment->footprint, &segment->intervals);
}

static mrc_id add_frame(struct mrc_profile *profile, const char *function, const char *file,
                        uint32_t line, bool inlined, mrc_id caller)
{
    return mrc_profile_add_frame(profile, &(struct mrc_frame){(char *)function, (char *)file,
                                                              "/bin/known", line, inlined, caller});
}

static void fill_blame(struct mrc_profile *profile, struct mrc_segment *segment, int phase)
{
    mrc_id root = add_frame(profile, "main", "/src/main.c", 5 + phase, false, 0);
    mrc_id caller = add_frame(profile, phase ? "join" : "load", "/src/main.c", 20, false, root);
    segment->blame = calloc(SITE_COUNT, sizeof *segment->blame);
    for (const struct site *site = SITES; site < SITES + SITE_COUNT; site++) {
        if (site->phase != phase)
            continue;
        bool inlined = phase == PROBE && setting("inlined", 0);
        struct mrc_blame *row = &segment->blame[segment->blame_count++];
        row->frame = add_frame(profile, site->function, site->file, 40, inlined, caller);
        row->previous = caller;
        row->object = mrc_profile_add_object(
            profile, &(struct mrc_object){MRC_OBJECT_HEAP, (char *)site->object, root});
        for (int size = 0; size < MRC_BLAME_SIZES; size++)
            row->misses[size] = segment->accesses * rate_of(site, phase, ldexp(1, size));
    }
}

static void add_slice(struct mrc_profile *profile, int slice)
{
    int phase = slice / SLICES_PER_PHASE % 2;
    uint64_t length_ns = setting("phase_s", 1) * 1e9 / SLICES_PER_PHASE;
    struct mrc_segment segment = {
        .start_ns = slice * length_ns,
        .end_ns = (slice + 1) * length_ns,
        .accesses = setting("work", 1) * (phase ? 50e6 : 100e6) / SLICES_PER_PHASE,
        .samples = setting("samples", 0),
    };
    if (setting("threads", 0)) { /* each kind of phase has one, or with 2 a process too */
        uint32_t pid = 100 + (setting("threads", 0) == 2) * phase;
        segment.process =
            mrc_profile_add_process(profile, &(struct mrc_process){pid, "", "</script><b>"});
        segment.thread = 100 + phase;
    }
    fill_curve(&segment.curves[MRC_MODEL_FOOTPRINT], phase);
    if (!setting("bare", 0)) {
        fill_intervals(&segment, phase);
        fill_blame(profile, &segment, phase);
    }
    mrc_profile_add_segment(profile, &segment);
}

int main(int argc, char **argv)
{
    if (argc < 2)
        return 2;
    settings = argv + 2;
    struct mrc_profile *profile = mrc_profile_new(setting("line", 64));
    mrc_profile_set(profile, "command", "/bin/known --password=secret </script><b> @DATA@");
    if (setting("burst", 0)) {
        mrc_profile_set(profile, "source", "burst");
        mrc_profile_set(profile, "cache.1.bytes", "1048576");
    }
    if (setting("warning", 0))
        mrc_profile_set(profile, "warning.test", "Beware of </script><b>\nand more.");
    for (int slice = 0; slice < setting("phases", 3) * SLICES_PER_PHASE; slice++)
        add_slice(profile, slice);
    struct mrc_error error;
    int status = mrc_profile_save(profile, argv[1], &error);
    if (status)
        fprintf(stderr, "%s\n", error.message);
    mrc_profile_free(profile);
    return !!status;
}

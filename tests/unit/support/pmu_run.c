#include "tests/unit/support/pmu_run.h"

#include <stdlib.h>

static void close_stretch(struct pmu_recording *recording)
{
    struct mrc_stretch stretch = perf_watcher_take(&recording->watcher);
    struct mrc_segment segment = {0};
    if (stretch.count && (mrc_estimate_from_watches(&segment, &stretch, NULL) < 0 ||
                          mrc_segment_merge(&recording->whole, &segment) < 0))
        abort();
    recording->segments += stretch.count > 0;
    mrc_segment_free(&segment);
    mrc_stretch_free(&stretch);
}

static void on_wake(void *context)
{
    struct pmu_recording *recording = context;
    const struct mrc_stretch *stretch = &recording->watcher.watches.stretch;
    if (!perf_watcher_step(&recording->watcher))
        abort();
    if (mrc_stretch_is_ripe(stretch, stretch->end_ns))
        close_stretch(recording);
}

int pmu_start_recording(struct pmu_recording *recording, struct pmu_world *world,
                        const struct pmu_options *options, bool published, double overhead,
                        struct mrc_error *error)
{
    const char *source = options->model == PMU_AMD   ? "ibs"
                         : options->model == PMU_ARM ? "spe"
                                                     : "pebs";
    *recording = (struct pmu_recording){0};
    recording->machine = pmu_add_machine(world, options, on_wake, recording);
    if (perf_make_plan(&recording->plan, source, recording->machine, error) < 0)
        return -1;
    if (published)
        recording->plan.words = recording->plan.sampled_traps = 1;
    if (perf_watcher_open(&recording->watcher, &recording->plan, 1, true, overhead, error) < 0) {
        perf_watcher_close(&recording->watcher);
        return -1;
    }
    pmu_exec(recording->machine);
    return 0;
}

void pmu_stop_recording(struct pmu_recording *recording)
{
    perf_watcher_finish(&recording->watcher);
    close_stretch(recording);
    perf_watcher_close(&recording->watcher);
}

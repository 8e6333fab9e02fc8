/* One recording on a simulated machine, by the production watcher and estimator. */
#ifndef TESTS_UNIT_SUPPORT_PMU_RUN_H
#define TESTS_UNIT_SUPPORT_PMU_RUN_H

#include "analysis/watch/estimate.h"
#include "sampler/perf/watcher.h"
#include "tests/unit/support/pmu.h"

struct pmu_recording {
    struct perf_system *machine;
    struct perf_plan plan;
    struct perf_watcher watcher;
    struct mrc_segment whole;
    size_t segments;
};

/* With `published`, each sample gets one 8-byte watchpoint, and its first trap is the answer. */
int pmu_start_recording(struct pmu_recording *recording, struct pmu_world *world,
                        const struct pmu_options *options, bool published, double overhead,
                        struct mrc_error *error);
/* Leaves `whole` for the caller to free. */
void pmu_stop_recording(struct pmu_recording *recording);

#endif

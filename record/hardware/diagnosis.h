/* What `doctor` finds out about this machine. */
#ifndef RECORD_HARDWARE_DIAGNOSIS_H
#define RECORD_HARDWARE_DIAGNOSIS_H

#include "record/hardware/sources.h"
#include "sampler/perf/watchpoint_test.h"

enum { SOFTWARE_SOURCE_COUNT = 3, DIAGNOSED_FEATURES = 3 };

struct finding {
    const char *name;
    bool usable;
    struct mrc_error detail; /* if it is not usable, the cause and the remedy */
};

struct diagnosis {
    char system[256], processor[128], paranoid[16];
    const char *automatic; /* what --source auto picks; NULL if nothing works */
    struct finding sources[SOFTWARE_SOURCE_COUNT + HARDWARE_SOURCE_COUNT];
    struct finding features[DIAGNOSED_FEATURES];
    struct perf_self_test tests[HARDWARE_SOURCE_COUNT]; /* empty for a source that is absent */
    enum perf_watchpoint_result watchpoint_test;
};

void diagnose(struct diagnosis *diagnosis, bool full_self_test);

#endif

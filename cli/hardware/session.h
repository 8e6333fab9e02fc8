/* A recording by any plan, which tests use to run a session without a PMU. */
#ifndef CLI_HARDWARE_SESSION_H
#define CLI_HARDWARE_SESSION_H

#include "cli/hardware/hardware.h"
#include "sampler/perf/plan.h"

struct hardware_session *hardware_start_plan(const struct perf_plan *plan,
                                             const struct hardware_options *options,
                                             struct mrc_profile *profile, struct mrc_error *error);

/* Each followed thread takes several descriptors. */
void hardware_raise_descriptor_limit(void);

#endif

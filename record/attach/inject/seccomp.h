/* Whether a target's seccomp filters would punish a system call of the agent's. A filter that
 * merely fails a call is no obstacle: the agent then gives up by itself. */
#ifndef RECORD_ATTACH_INJECT_SECCOMP_H
#define RECORD_ATTACH_INJECT_SECCOMP_H

#include "mrcprof/base.h"
#include "record/attach/inject/resume.h"

/* What will run: a call in this thread, a new agent, or one that joins an existing channel. */
enum vetting { VET_THREAD, VET_PROCESS, VET_JOINING };

int check_seccomp(const struct stopped_thread *thread, enum vetting vetting,
                  struct mrc_error *error);

#endif

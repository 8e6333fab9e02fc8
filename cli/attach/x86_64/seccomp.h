/* Whether a target's seccomp filters would punish a system call of the agent's. A filter that
 * merely fails a call is no obstacle: the agent then gives up by itself. */
#ifndef CLI_ATTACH_X86_64_SECCOMP_H
#define CLI_ATTACH_X86_64_SECCOMP_H

#include "cli/attach/x86_64/resume.h"
#include "mrcprof/base.h"

int check_seccomp(const struct stopped_thread *thread, struct mrc_error *error);

#endif

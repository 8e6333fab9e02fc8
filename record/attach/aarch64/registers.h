#ifndef RECORD_ATTACH_AARCH64_REGISTERS_H
#define RECORD_ATTACH_AARCH64_REGISTERS_H

#include "record/attach/inject/machine.h"

/* Parts of pstate. */
#define CONDITION_FLAGS 0xf0000000U
#define BRANCH_TYPE 0xc00U

/* Returns how many bytes were read, or 0. */
size_t register_set_read(pid_t tid, int set, void *data, size_t room);
bool register_set_write(pid_t tid, int set, const void *data, size_t bytes);
struct user_regs_struct registers_merged(const struct registers *values);

#endif

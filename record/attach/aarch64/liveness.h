/* A branch to a far address needs a register, so the stub can go back to a program only through one
 * whose value the program will not read. */
#ifndef RECORD_ATTACH_AARCH64_LIVENESS_H
#define RECORD_ATTACH_AARCH64_LIVENESS_H

#include <stdbool.h>
#include <stdint.h>

typedef bool read_instruction(void *context, uint64_t address, uint32_t *word);

/* True only if every path from `pc` overwrites the register or gives it up before reading it. */
bool register_is_dead(unsigned number, uint64_t pc, read_instruction *read, void *context);

#endif

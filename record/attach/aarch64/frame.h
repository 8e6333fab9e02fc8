/* The registers with which the stub ends. It changes no others. */
#ifndef RECORD_ATTACH_AARCH64_FRAME_H
#define RECORD_ATTACH_AARCH64_FRAME_H

#define HOME_PC 8
#define HOME_VECTORS 16
#define HOME_FLAGS 24
#define HOME_REGISTERS 32
#define HOME_BYTES 192

#ifndef __ASSEMBLER__
#include <stdint.h>

struct home_frame {
    uint32_t last_instructions[2]; /* they load `pc` into a dead register, and go there */
    uint64_t pc;
    uint64_t vectors; /* where SVE registers are to be loaded from, or 0 */
    uint64_t flags;
    uint64_t registers[19], link;
};
_Static_assert(sizeof(struct home_frame) == HOME_BYTES, "stub.S counts on this layout");
#endif

#endif

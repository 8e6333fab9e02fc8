/* The constants with which a processor's stub.S begins. */
#ifndef RECORD_ATTACH_INJECT_STUB_DATA_H
#define RECORD_ATTACH_INJECT_STUB_DATA_H

#include <sys/syscall.h>

#include "record/attach/inject/stub.h"

/* clang-format off */
#define LABEL(name) .globl name; .hidden name; name:
#define SIG_SETMASK 2

#define STUB_DATA                                \
    .section .rodata; .balign 8;                 \
    LABEL(stub_start)                            \
    linger_time: .quad 0, 250000000;             \
    LABEL(stub_no_time) no_signals: .quad 0, 0;  \
    LABEL(stub_agent_signal) .quad 1 << 32;      \
    LABEL(stub_name) .asciz "mrcprof"
/* clang-format on */

#endif

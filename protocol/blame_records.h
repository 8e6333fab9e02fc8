/* The payloads of the records that blame reads. */
#ifndef PROTOCOL_BLAME_RECORDS_H
#define PROTOCOL_BLAME_RECORDS_H

#include <stdint.h>

/* Registers are numbered as instructions encode them. */
#ifdef __aarch64__
enum { REGISTER_FRAME = 29, REGISTER_LINK = 30, REGISTER_SP = 31, REGISTER_COUNT = 32 };
#else
/* rax, rcx, rdx, rbx, rsp, rbp, rsi, rdi, r8 to r15. */
enum { REGISTER_SP = 4, REGISTER_FRAME = 5, REGISTER_COUNT = 16 };
#endif

/* The most stack worth sending. Less is fine: the call stack then lacks its outer frames. */
enum { STACK_COPY_BYTES = 8192 };

/* RECORD_STACK. A copy of the stack follows, to the end of the payload. */
struct stack_record {
    uint64_t registers[REGISTER_COUNT];
    uint64_t pc;          /* the next instruction, in the program's own code */
    uint64_t copied_from; /* the address of the copy's first byte, normally the stack pointer */
};

/* RECORD_ALLOCATION. A copy of the stack follows, as above. */
struct allocation_record {
    uint64_t address, bytes;
    /* 0 when every block like this one is reported; else the mean bytes from one report to the
     * next. */
    uint64_t period;
    uint64_t caller;           /* the return address of the call to the allocator */
    struct stack_record stack; /* at that call, or inside it */
};

/* RECORD_RELEASE: the end of a block that was reported. */
struct release_record {
    uint64_t address;
};

/* RECORD_MARKER holds the name, not terminated. An empty one ends the named phase. */
enum { MARKER_MAX_BYTES = 128 };

#endif

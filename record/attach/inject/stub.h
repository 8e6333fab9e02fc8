/* The stub: the only code that a borrowed thread is ever pointed at. Every way through it ends by
 * giving the thread back its own registers, so the profiler may die at any moment. It is copied,
 * with the frame that it restores from, into the padding after a library's code. */
#ifndef RECORD_ATTACH_INJECT_STUB_H
#define RECORD_ATTACH_INJECT_STUB_H

#define STUB_MARKS_BYTES 24

/* Offsets from the top of the agent's stack. */
#define CALL_RESULT 0
#define CALL_VECTOR_STATE 64
#define FRAGILE_STATE_BYTES 9216
#define CALL_AREA_BYTES 12288

/* Offsets in a finish_frame. */
#define FINISH_VALUE 40
#define FINISH_NUMBER 48
#define FINISH_PC 56
#define FINISH_STATE 64
#define FINISH_STACK_POINTER 72
#define FINISH_KEPT 80

#ifndef __ASSEMBLER__
#include <stdint.h>

#define STUB_SIGNATURE 0x666f727063726d2eULL

/* They follow the registers in the frame, and end the stub. */
struct stub_marks {
    uint64_t signal_mask;
    uint64_t borrowed_tid; /* stays set if the profiler dies */
    uint64_t signature;    /* STUB_SIGNATURE, last in every version */
};
_Static_assert(sizeof(struct stub_marks) == STUB_MARKS_BYTES, "stub.S counts on this layout");

/* What stub_finish_* find on the thread's stack. `state` and `kept` are the processor's own. */
struct finish_frame {
    uint64_t arguments[5];
    int64_t value;
    uint64_t number, pc, state, stack_pointer, kept;
};

extern const char stub_start[], stub_frame[], stub_marks[], stub_end[];
extern const char stub_no_time[], stub_agent_signal[], stub_name[];
/* Each of the first two makes a system call; stub_open keeps the result as its descriptor.
 * stub_call calls a function, stores its result and from stub_called on waits for the profiler to
 * take over, in a call that leaves alone what the kernel remembers of an interrupted sleep.
 * stub_restore, the way home, runs only if the profiler died or stalled. */
extern const char stub_open[], stub_syscall[], stub_call[], stub_called[], stub_restore[];
/* These finish a system call that our stop cut short, with other arguments, and return to where it
 * was made. stub_finish_transfer moves the remaining bytes, after the `value` that were moved
 * before. stub_finish_wait polls a socket for the remaining time, and then repeats the call, or
 * gives `value` on a time-out. */
extern const char stub_finish_transfer[], stub_finish_wait[], stub_finish_call[];

static inline uint64_t stub_offset(const char *label)
{
    return (uintptr_t)label - (uintptr_t)stub_start;
}
#endif

#endif

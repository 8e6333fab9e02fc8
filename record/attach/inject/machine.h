/* What a processor's folder gives the code that borrows threads. It also holds the stub. */
#ifndef RECORD_ATTACH_INJECT_MACHINE_H
#define RECORD_ATTACH_INJECT_MACHINE_H

#include <sys/syscall.h>
#include <sys/user.h>

#include "record/attach/inject/stub.h"
#include "record/attach/inject/tracee.h"

extern const struct machine_traits {
    uint16_t elf_machine;
    uint32_t audit_architecture;
    uint32_t relative_relocation, absolute_relocation, data_slot, call_slot, thread_offset;
    uint32_t call_bytes; /* of the instruction that makes a system call */
    /* The kernel prepares to restart a call before it shows the thread to a tracer. A call that
     * the tracer sets up afterwards would not be interrupted by a signal that is due. */
    bool restarts_before_stop;
} machine_traits;

bool machine_can_run_stub(void);

enum { NO_CALL = -1 };
/* The kernel's own error numbers, which only a tracer sees. */
enum { RESTART_SYS = 512, RESTART_NO_INTERRUPT, RESTART_NO_HANDLER, RESTART_BLOCK = 516 };

/* In a system call, `pc` is past the instruction and `result` may ask for a restart. Outside one,
 * `result` is merely a register. The named fields override `all` when they are written. */
struct registers {
    uint64_t pc, stack_pointer, thread_pointer;
    int64_t call, result;
    uint64_t arguments[6];
    bool is_64_bit;
    bool is_entering;  /* at a system-call stop */
    bool has_returned; /* from the call, with no handler entered since */
    struct user_regs_struct all;
};

static inline bool awaits_restart(const struct registers *values)
{
    return values->call >= 0 &&
           (values->result == -RESTART_BLOCK ||
            (values->result <= -RESTART_SYS && values->result >= -RESTART_NO_HANDLER));
}

/* Those that return a bool fail as the functions of tracee.h do. */

/* For a thread that has been seized, before it is stopped. Gives what registers_capture needs. */
uint64_t registers_foresee(int process, pid_t tid);
/* At the stop of tracee_interrupt. `foreseen` is 0 if no handler can have been running. */
bool registers_capture(int process, pid_t tid, uint64_t foreseen, struct registers *values);
bool registers_write(pid_t tid, const struct registers *values);
/* These two are for a system-call stop. */
bool registers_read_in_call(pid_t tid, struct registers *values);
bool registers_write_in_call(pid_t tid, const struct registers *values);
/* Makes them right for running a system-call instruction with `arguments`. */
void registers_begin_call(struct registers *values, long number);
/* Takes over what the agent may have set while it ran. */
void registers_keep_settings(struct registers *values, const struct registers *after_agent);

/* Does what the kernel does to restart a call, for a resumption that bypasses it. */
static inline void rewind_call(struct registers *values)
{
    if (awaits_restart(values)) {
        values->pc -= machine_traits.call_bytes;
        registers_begin_call(values,
                             values->result == -RESTART_BLOCK ? SYS_restart_syscall : values->call);
    }
    values->call = NO_CALL;
}

/* Vector state that any system call destroys, and so the stub's too. */
struct fragile_state {
    size_t bytes; /* 0 if the thread has none in use */
    _Alignas(16) unsigned char image[FRAGILE_STATE_BYTES];
};

/* EAGAIN if it cannot be saved just now. */
bool fragile_save(pid_t tid, const struct registers *values, struct fragile_state *state);
bool fragile_restore(pid_t tid, const struct fragile_state *state);
/* Leaves a copy for the stub at `stub`, in the call area at `area`. */
bool fragile_leave(pid_t tid, const struct fragile_state *state, uint64_t stub, uint64_t area);

/* Writes the registers with which the stub ends. EAGAIN if it has no way to that place. */
bool stub_write_way_home(pid_t tid, uint64_t stub, const struct registers *home);
/* The stub closes this descriptor on its way home, unless it is negative. */
void stub_pass_descriptor(struct registers *values, int64_t fd);
void stub_pass_call(struct registers *values, uint64_t function, uint64_t argument,
                    uint64_t stack_top);
/* Fills in the processor's fields. False if the stub would have no way back to the call. */
bool stub_complete_finish(pid_t tid, const struct registers *own, struct finish_frame *frame);

#endif

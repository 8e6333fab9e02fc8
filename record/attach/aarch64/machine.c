/* What the stub needs, and the SVE registers, whose upper parts and predicates it would destroy. */
#include "record/attach/inject/machine.h"

#include <elf.h>
#include <errno.h>
#include <linux/audit.h>
#include <string.h>

#include "record/attach/aarch64/frame.h"
#include "record/attach/aarch64/liveness.h"
#include "record/attach/aarch64/registers.h"

enum { SVE_REGISTERS = 0x405, STREAMING_REGISTERS = 0x40b, HOLDS_SVE = 1 };

/* The registers follow it, in the order in which the stub loads them. */
struct sve_header {
    uint32_t bytes, most_bytes;
    uint16_t length, most_length, flags, reserved;
};

const struct machine_traits machine_traits = {
    .elf_machine = EM_AARCH64,
    .audit_architecture = AUDIT_ARCH_AARCH64,
    .relative_relocation = R_AARCH64_RELATIVE,
    .absolute_relocation = R_AARCH64_ABS64,
    .data_slot = R_AARCH64_GLOB_DAT,
    .call_slot = R_AARCH64_JUMP_SLOT,
    .thread_offset = R_AARCH64_TLS_TPREL,
    .call_bytes = sizeof(uint32_t),
    .restarts_before_stop = true,
};

bool machine_can_run_stub(void)
{
    return true;
}

static bool is_in_use(pid_t tid, int set, struct sve_header *header)
{
    return register_set_read(tid, set, header, sizeof *header) && header->flags & HOLDS_SVE;
}

bool fragile_save(pid_t tid, const struct registers *values, struct fragile_state *state)
{
    struct sve_header header;
    state->bytes = 0;
    if (values->call != NO_CALL)
        return true;
    bool is_streaming = is_in_use(tid, STREAMING_REGISTERS, &header);
    if (!is_streaming && !is_in_use(tid, SVE_REGISTERS, &header))
        return true;
    if (is_streaming || header.bytes > sizeof state->image) {
        errno = EAGAIN;
        return false;
    }
    state->bytes = register_set_read(tid, SVE_REGISTERS, state->image, header.bytes);
    return state->bytes;
}

bool fragile_restore(pid_t tid, const struct fragile_state *state)
{
    return !state->bytes || register_set_write(tid, SVE_REGISTERS, state->image, state->bytes);
}

bool fragile_leave(pid_t tid, const struct fragile_state *state, uint64_t stub, uint64_t area)
{
    uint64_t copy = area + CALL_VECTOR_STATE, vectors = copy + sizeof(struct sve_header);
    return !state->bytes || (tracee_write(tid, copy, state->image, state->bytes) &&
                             tracee_patch(tid, stub + stub_offset(stub_frame) + HOME_VECTORS,
                                          &vectors, sizeof vectors));
}

static bool read_code(void *tid, uint64_t address, uint32_t *word)
{
    return tracee_read(*(pid_t *)tid, address, word, sizeof *word);
}

/* x18 and those above it may matter to a handler or an unwinder, without being read on the way. */
static int dead_register(pid_t tid, uint64_t pc, int lowest)
{
    int number = 17;
    while (number >= lowest && !register_is_dead((unsigned)number, pc, read_code, &tid))
        number--;
    return number >= lowest ? number : -1;
}

bool stub_write_way_home(pid_t tid, uint64_t stub, const struct registers *home)
{
    const uint32_t load_literal = 0x58000000 | HOME_PC / 4 << 5, ret = 0xd65f0000;
    struct user_regs_struct all = registers_merged(home);
    int dead = dead_register(tid, all.pc, 0);
    if (dead < 0) {
        errno = EAGAIN;
        return false;
    }
    struct home_frame frame = {{load_literal | (uint32_t)dead, ret | (uint32_t)dead << 5},
                               .pc = all.pc,
                               .flags = all.pstate & CONDITION_FLAGS,
                               .link = all.regs[30]};
    memcpy(frame.registers, all.regs, sizeof frame.registers);
    return tracee_patch(tid, stub + stub_offset(stub_frame), &frame, sizeof frame);
}

void stub_pass_descriptor(struct registers *values, int64_t fd)
{
    values->all.regs[9] = (uint64_t)fd;
    values->all.pstate &= ~(uint64_t)BRANCH_TYPE; /* the stub may lie in a guarded page */
}

void stub_pass_call(struct registers *values, uint64_t function, uint64_t argument,
                    uint64_t stack_top)
{
    values->result = (int64_t)argument;
    values->arguments[1] = function;
    values->arguments[2] = stack_top;
}

bool stub_complete_finish(pid_t tid, const struct registers *own, struct finish_frame *frame)
{
    int dead = dead_register(tid, own->pc, 16);
    frame->state = dead == 17;
    frame->kept = own->all.regs[dead == 17 ? 16 : 17];
    return dead >= 0;
}

#include "sampler/burst/system_calls.h"

#include "sampler/burst/engine.h"
#include "sampler/burst/machine.h"
#include "sampler/burst/regions.h"
#include "sampler/sender.h"
#include "sampler/system.h"

/* The call's site may have no hook, or the thread may be past it already. */
static void leave_for_call(struct slot *slot)
{
    if (!regions_is_own(slot->cpu.pc))
        machine_hand_call_to_host(slot);
    engine_leave(slot, ENDED_SYSTEM_CALL);
}

static void call_through_clone_gate(struct slot *slot, uint64_t next)
{
    struct thread *thread = slot->holder;
    for (unsigned gate = 0; gate < CLONE_GATES; gate++)
        if (!thread->clone_sites[gate] || thread->clone_sites[gate] == next) {
            thread->clone_sites[gate] = next;
            machine_go_to_gate(slot,
                               thread_gate(thread, gate_clone) +
                                   gate * label_distance(gate_clone, gate_second_clone),
                               next);
            return;
        }
    leave_for_call(slot);
}

static bool is_clone(long number)
{
#ifdef SYS_fork
    if (number == SYS_fork || number == SYS_vfork)
        return true;
#endif
    return number == SYS_clone || number == SYS_clone3;
}

static enum call_handling examine(struct slot *slot, struct system_call *call)
{
    /* The host sees this one after the burst. It may fail, and `full` must then go on. */
    if ((call->number == SYS_execve || call->number == SYS_execveat) && !sender.settings.full)
        return CALL_STOPS_US;
    enum call_handling handling = machine_examine_call(slot, call);
    return handling != CALL_PASSES || regions_is_own(slot->cpu.pc) ? handling : host_examine(call);
}

bool trace_system_call(struct slot *slot)
{
    struct system_call call;
    uint64_t next = machine_read_call(slot, &call);
    enum burst_ending ending;
    enum call_handling handling = examine(slot, &call);
    if (call.number == SYS_exit || call.number == SYS_exit_group) {
        engine_leave(slot, ENDED_SYSTEM_CALL); /* the thread's stack may be gone by now */
    } else if (handling == CALL_STOPS_US) {
        leave_for_call(slot);
    } else if (handling == CALL_MADE) {
        machine_finish_call(slot, call.result, next);
        /* The call's time is the program's, and the kernel's. */
        slot->burst.last_entered = read_ticks();
        return true;
    } else if (call.number == SYS_rt_sigreturn) {
        machine_return_from_handler(slot);
        engine_leave(slot, ENDED_UNKNOWN_INSTRUCTION);
    } else if (sender.settings.full && !burst_drain(slot, &ending)) {
        /* Drained, since the process may end while this thread sleeps. */
        engine_leave(slot, ending);
    } else if (is_clone(call.number)) {
        call_through_clone_gate(slot, next);
    } else {
        machine_go_to_gate(slot, thread_gate(slot->holder, gate_system_call), next);
    }
    return false;
}

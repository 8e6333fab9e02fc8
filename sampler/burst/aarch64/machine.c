#include "sampler/burst/machine.h"

#include "sampler/burst/aarch64/offsets.h"
#include "sampler/burst/aarch64/resume.h"
#include "sampler/burst/aarch64/strings.h"
#include "sampler/burst/engine.h"

_Static_assert(offsetof(struct slot, cpu.flags) == SLOT_FLAGS &&
                   offsetof(struct slot, cpu.pc) == SLOT_PC &&
                   offsetof(struct slot, log) == SLOT_LOG &&
                   offsetof(struct slot, exit) == SLOT_EXIT &&
                   offsetof(struct slot, deferred) == SLOT_DEFERRED &&
                   offsetof(struct slot, entered) == SLOT_ENTERED &&
                   offsetof(struct slot, left) == SLOT_LEFT &&
                   offsetof(struct slot, stack_top) == SLOT_STACK_TOP &&
                   offsetof(struct slot, machine.resume) == SLOT_RESUME &&
                   offsetof(struct slot, machine.run) == SLOT_RUN &&
                   offsetof(struct slot, machine.let_signals_in) == SLOT_LET_SIGNALS_IN &&
                   offsetof(struct slot, machine.after_gate) == SLOT_AFTER_GATE &&
                   offsetof(struct slot, machine.may_use_sve) == SLOT_MAY_USE_SVE &&
                   offsetof(struct slot, machine.vector_bytes) == SLOT_VECTOR_BYTES &&
                   offsetof(struct slot, machine.log_origin) == SLOT_LOG_ORIGIN &&
                   offsetof(struct slot, machine.vectors) == SLOT_VECTORS,
               "offsets.h describes a slot");
_Static_assert(sizeof(struct thread) + offsetof(struct annex, cpu) == ANNEX_REGISTERS &&
                   sizeof(struct thread) + offsetof(struct annex, mask) == ANNEX_MASK &&
                   sizeof(struct thread) + offsetof(struct annex, go_on_alone) == ANNEX_GO_ON_ALONE,
               "offsets.h describes an annex");
_Static_assert(sizeof(struct thread) + sizeof(struct annex) + 2048 <= THREAD_BYTES,
               "an annex leaves room for its stack");
_Static_assert(offsetof(struct slot, limit) < 8 * 4096, "one load reaches the limit");

void machine_init_slot(struct slot *slot)
{
    slot->machine.run = (uintptr_t)engine_run;
    slot->machine.let_signals_in = (uintptr_t)resume_with_deferred_signals;
    slot->machine.after_gate = slot_label(slot, slot_after_gate);
}

void machine_begin_burst(struct slot *slot)
{
    (void)slot;
}

bool machine_distrusts(const struct cache *cache)
{
    (void)cache;
    return false;
}

/* Every block begins and ends with the same registers borrowed, and nothing pending. */
void machine_take_exit(struct slot *slot, const struct exit *exit)
{
    if (exit->kind == EXIT_STRING)
        strings_note_progress(slot, 0);
}

void machine_go_to_code(struct slot *slot, uint32_t code, int pending, unsigned placement)
{
    (void)pending, (void)placement;
    slot->machine.log_origin = slot->burst.mode == MODE_COUNTING ? burst_limit(slot) : 0;
    slot->machine.resume = (uintptr_t)cache_code(&slot->cache, code);
}

/* An exclusive store that was not translated with its load may fail every time. After a signal it
 * fails natively too, and the program tries again from the load. Otherwise it must run natively. */
bool machine_serve(struct slot *slot, const struct exit *exit, enum burst_ending *ending)
{
    if (exit->kind != EXIT_LONE_STORE)
        return true;
    bool was_interrupted = slot->machine.was_interrupted;
    slot->machine.was_interrupted = false;
    __asm__ volatile("clrex");
    *ending = was_interrupted ? *ending : ENDED_UNKNOWN_INSTRUCTION;
    return was_interrupted;
}

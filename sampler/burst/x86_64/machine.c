#include "sampler/burst/machine.h"

#include "sampler/burst/engine.h"
#include "sampler/burst/x86_64/modes.h"
#include "sampler/burst/x86_64/offsets.h"
#include "sampler/burst/x86_64/processor.h"
#include "sampler/burst/x86_64/shapes.h"

_Static_assert(offsetof(struct slot, cpu.flags) == SLOT_FLAGS &&
                   offsetof(struct slot, cpu.pc) == SLOT_PC &&
                   offsetof(struct slot, log) == SLOT_LOG &&
                   offsetof(struct slot, machine.spill) == SLOT_SPILL &&
                   offsetof(struct slot, exit) == SLOT_EXIT &&
                   offsetof(struct slot, machine.resume) == SLOT_RESUME &&
                   offsetof(struct slot, machine.out_rcx) == SLOT_OUT_RCX &&
                   offsetof(struct slot, machine.out_r11) == SLOT_OUT_R11 &&
                   offsetof(struct slot, deferred) == SLOT_DEFERRED &&
                   offsetof(struct slot, entered) == SLOT_ENTERED &&
                   offsetof(struct slot, left) == SLOT_LEFT &&
                   offsetof(struct slot, stack_top) == SLOT_STACK_TOP &&
                   offsetof(struct slot, machine.run) == SLOT_RUN &&
                   offsetof(struct slot, machine.after_gate) == SLOT_AFTER_GATE &&
                   offsetof(struct slot, machine.vector_mask) == SLOT_VECTOR_MASK &&
                   offsetof(struct slot, machine.exit_r10) == SLOT_EXIT_R10 &&
                   offsetof(struct slot, machine.exit_r11) == SLOT_EXIT_R11 &&
                   offsetof(struct slot, machine.movable) == SLOT_MOVABLE &&
                   offsetof(struct slot, machine.moved) == SLOT_MOVED &&
                   offsetof(struct slot, machine.vectors) == SLOT_VECTORS,
               "offsets.h describes a slot");

_Static_assert(sizeof(struct shapes) <= SHAPES_BYTES, "the shapes fit in a cache");

void machine_init_slot(struct slot *slot)
{
    slot->machine.run = (uintptr_t)engine_run;
    slot->machine.after_gate = slot_label(slot, slot_after_gate);
    slot->machine.vector_mask = processor.vector_mask;
}

void machine_begin_burst(struct slot *slot)
{
    slot->cache.shapes->prefetched = 0;
    processor_examine_vectors();
    modes_read_segments(slot);
}

bool machine_distrusts(const struct cache *cache)
{
    return modes_hide_translated_code(cache);
}

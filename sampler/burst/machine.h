/* What a processor's folder gives the portable engine. It also defines the labels of switch.h, the
 * functions of interrupt.h and translate.h, and `filter_fastest`. */
#ifndef SAMPLER_BURST_MACHINE_H
#define SAMPLER_BURST_MACHINE_H

#include "sampler/burst/host.h"
#include "sampler/burst/slot.h"

void machine_init_slot(struct slot *slot);
void machine_begin_burst(struct slot *slot);
/* Whether the thread's rights have changed, so that it may not run what the cache holds. */
bool machine_distrusts(const struct cache *cache);

/* Exits from translated code. */

/* Completes the slot's registers and log pointer. */
void machine_take_exit(struct slot *slot, const struct exit *exit);
/* Does what is special about the exit's instruction; false if the burst ends here. */
bool machine_serve(struct slot *slot, const struct exit *exit, enum burst_ending *ending);

/* These say where the thread goes when engine_run returns. They may also go there at once. */

void machine_go_to_code(struct slot *slot, uint32_t code, int pending, unsigned placement);
/* To the slot's pc, natively. It parks the slot. */
void machine_go_native(struct slot *slot);
/* Through a gate that makes a system call, after which the program is at `next`. */
void machine_go_to_gate(struct slot *slot, uint64_t gate, uint64_t next);

/* The system call at the slot's pc. */

/* Returns the address after it. */
uint64_t machine_read_call(const struct slot *slot, struct system_call *call);
/* As host_examine, for calls that change the processor's state. They can end only the burst. */
enum call_handling machine_examine_call(struct slot *slot, struct system_call *call);
/* Leaves the slot as the call would have. */
void machine_finish_call(struct slot *slot, long result, uint64_t next);
void machine_return_from_gate(struct slot *slot);
/* Points the slot at host_call_entry, which then makes the call. */
void machine_hand_call_to_host(struct slot *slot);
/* Makes rt_sigreturn, into the slot. It returns if the engine cannot run in the frame's state. */
void machine_return_from_handler(struct slot *slot);

#endif

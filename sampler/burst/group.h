/* The shared view needs bursts that overlap in time and track the same lines. So in a process with
 * several busy threads, a long burst is run by all of them together. */
#ifndef SAMPLER_BURST_GROUP_H
#define SAMPLER_BURST_GROUP_H

#include "sampler/burst/governor.h"

/* A group that has not ended by twice this is taken to be over. */
enum { LONGEST_BURST_NS = 1000000000 };

void groups_reset(void);
/* How many threads are busy, this one included. */
uint32_t group_size(const struct thread *leader);
/* If other threads are busy, puts the planned burst off until all can come, and returns true. */
bool group_summon(const struct thread *leader, const struct plan *plan);
bool group_awaits(const struct thread *thread);
/* Gives the plan of a group that waits for this thread, if there is one. */
bool group_join(struct thread *thread, struct plan *plan);
/* Members probe, which costs little, until all have come or it is too late. */
bool group_is_gathering(uint32_t id, uint64_t waited_ns);
/* Whether the caller is the only one to have come, while others ran on natively. */
bool group_is_deserted(uint32_t id, uint64_t began_cpu_ns);
/* The first member to finish ends the burst for all. */
void group_finish(uint32_t id);
bool group_is_finished(uint32_t id);

#endif

/* Has the threads that a process already has adopted, each when it is first seen to run. One that
 * only sleeps is never disturbed. The agent adopts later threads by itself. */
#ifndef RECORD_ATTACH_INJECT_ADOPTER_H
#define RECORD_ATTACH_INJECT_ADOPTER_H

#include "record/attach/inject/visit.h"

struct adopter;

/* `started` is the visit that started the agent. NULL if no thread is left to wait for. */
struct adopter *adopter_start(const struct visit *started);
void adopter_stop(struct adopter *adopter);

#endif

/* Finds the slots through which a running program calls malloc and its relatives. */
#ifndef RECORD_ATTACH_INJECT_HEAP_SLOTS_H
#define RECORD_ATTACH_INJECT_HEAP_SLOTS_H

#include "preload/heap_redirection.h"

/* It only reads the process, and finds none where it cannot. */
void find_heap_slots(int process, struct heap_slots *slots);

#endif

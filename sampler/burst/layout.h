/* Offsets that C and the assembly templates share. slot.h and thread.h assert them. */
#ifndef SAMPLER_BURST_LAYOUT_H
#define SAMPLER_BURST_LAYOUT_H

/* A slot's code begins this far after its state. */
#define SLOT_CODE 0x100000

#define SLOT_REGISTERS 0
#define SLOT_FLAGS 128
#define SLOT_PC 136
#define SLOT_LOG 144
#define SLOT_SPILL 152
#define SLOT_EXIT 160
#define SLOT_RESUME 168
#define SLOT_OUT_RCX 176
#define SLOT_OUT_R11 184
#define SLOT_DEFERRED 192
#define SLOT_ENTERED 200
#define SLOT_LEFT 208
#define SLOT_STACK_TOP 216
#define SLOT_RUN 224
#define SLOT_AFTER_GATE 232
#define SLOT_VECTOR_MASK 240
#define SLOT_VECTORS 256

/* Exits that belong to no block. */
#define EXIT_BEGIN 0
#define EXIT_CONTINUE 1
#define EXIT_LOOKUP 2
#define EXIT_AFTER_GATE 3
#define EXIT_INTERRUPTED 4
#define EXIT_ABANDON 5
#define EXIT_SIGNAL_STACK 6
#define EXIT_FIRST_OF_BLOCKS 7

/* Thread i has its gates at i * THREAD_BYTES, and its record this far after them. */
#define THREAD_BYTES 256
#define MAX_THREADS 16384
#define THREAD_RECORD (THREAD_BYTES * MAX_THREADS)

#define THREAD_TICKET 0
#define THREAD_NEXT 8
#define THREAD_RCX 16
#define THREAD_IN_GATE 24
#define THREAD_CLONE_SITES 32

#define CLONE_GATES 3

#endif

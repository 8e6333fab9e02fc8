/* Offsets that C and the assembly templates share. thread.h asserts them. */
#ifndef SAMPLER_BURST_LAYOUT_H
#define SAMPLER_BURST_LAYOUT_H

/* A slot's code begins this far after its state. */
#define SLOT_CODE 0x40000

/* Exits that belong to no block. */
#define EXIT_BEGIN 0
#define EXIT_CONTINUE 1
#define EXIT_LOOKUP 2
#define EXIT_AFTER_GATE 3
#define EXIT_INTERRUPTED 4
#define EXIT_ABANDON 5
#define EXIT_FIRST_OF_BLOCKS 6

/* Threads come in chunks: the gates of each, and this far after them its record. */
#define THREAD_SHARED_BYTES 256
#ifdef __aarch64__
#define THREAD_BYTES 8192 /* the rest holds a signal frame */
#else
#define THREAD_BYTES THREAD_SHARED_BYTES
#endif
#define THREADS_IN_CHUNK 32
#define THREAD_RECORD (THREAD_BYTES * THREADS_IN_CHUNK)

#define THREAD_TICKET 0
#define THREAD_NEXT 8
#define THREAD_BORROWED 16
#define THREAD_IN_GATE 24
#define THREAD_CHILD_ENTRY 32
#define THREAD_CLONE_SITES 40

#define CLONE_GATES 3

#endif

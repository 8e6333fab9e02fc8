/* Where assembly code finds the fields of a slot and of a thread. machine.c asserts them. */
#ifndef SAMPLER_BURST_AARCH64_OFFSETS_H
#define SAMPLER_BURST_AARCH64_OFFSETS_H

#define SLOT_REGISTERS 0
#define SLOT_FLAGS 256
#define SLOT_PC 264
#define SLOT_LOG 272
#define SLOT_EXIT 280
#define SLOT_DEFERRED 288
#define SLOT_ENTERED 296
#define SLOT_LEFT 304
#define SLOT_STACK_TOP 312
#define SLOT_RESUME 320
#define SLOT_RUN 328
#define SLOT_LET_SIGNALS_IN 336
#define SLOT_AFTER_GATE 344
#define SLOT_MAY_USE_SVE 352
#define SLOT_VECTOR_BYTES 356
#define SLOT_LOG_ORIGIN 360
#define SLOT_VECTORS 416

/* From a thread's record. */
#define ANNEX_REGISTERS 256
#define ANNEX_MASK 528
#define ANNEX_GO_ON_ALONE 536

#endif

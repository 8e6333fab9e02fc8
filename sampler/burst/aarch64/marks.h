/* How the machine's state differs from the program's, from one place in the code to the next. */
#ifndef SAMPLER_BURST_AARCH64_MARKS_H
#define SAMPLER_BURST_AARCH64_MARKS_H

/* Translated code borrows three registers, whose values then have their home in the slot. It never
 * changes the flags, the vectors or the stack pointer. Between blocks none of these bits is set. */
enum {
    MARK_SCRATCH_LENT = 1, /* it holds the program's value, which its home may lack */
    MARK_POINTER_LENT = 2,
    MARK_BASE_LENT = 4,
    MARK_LENT = 7,
    MARK_LOG_SAVED = 8,  /* the slot has the log pointer */
    MARK_BASE_LOST = 16, /* it serves as a second scratch register */
    MARK_SPILLED = 32,   /* register `spilled` is in the slot's spill word */
    MARK_PC_IN_SCRATCH = 64,
    MARK_VERIFYING = 128, /* a fault here is ours */
};

#endif

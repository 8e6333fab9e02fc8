/* What this processor offers the engine. */
#ifndef SAMPLER_BURST_AARCH64_PROCESSOR_H
#define SAMPLER_BURST_AARCH64_PROCESSOR_H

#include <stdbool.h>
#include <stdint.h>

#define READ_SYSTEM_REGISTER(name)                         \
    __extension__({                                        \
        uint64_t value_;                                   \
        __asm__ volatile("mrs %0, " #name : "=r"(value_)); \
        value_;                                            \
    })

struct processor {
    bool has_sve;
    unsigned zeroed_shift;   /* the logarithm of the bytes that dc zva clears */
    uint64_t readable_flags; /* those of DIT, SSBS and TCO that have a register */
};

extern struct processor processor;

/* False if the engine cannot run here. */
bool processor_examine(void);

/* Of the calling thread, on a processor with SVE. */
static inline unsigned processor_vector_bytes(void)
{
    register uint64_t bytes __asm__("x0");
    __asm__ volatile(".inst 0x04bf5020" : "=r"(bytes)); /* rdvl x0, 1 */
    return (unsigned)bytes;
}

#endif

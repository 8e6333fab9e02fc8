#include "sampler/burst/x86_64/processor.h"

#include <cpuid.h>

#include "sampler/burst/x86_64/offsets.h"

enum { AVX_STATES = 0x06, AVX512_STATES = 0xe6 };

struct processor processor;

/* The instruction does nothing unless one is on. */
bool processor_has_shadow_stack(void)
{
    uint64_t pointer = 0;
    __asm__ volatile("rdsspq %0" : "+r"(pointer));
    return pointer;
}

bool processor_examine(void)
{
    unsigned a, b, c, d;
    __cpuid(1, a, b, c, d);
    if (!(c & bit_OSXSAVE) || processor_has_shadow_stack())
        return false;
    __asm__("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
    processor.vector_mask = a & AVX512_STATES;
    return true;
}

void processor_examine_vectors(void)
{
    enum { XMM_OFFSET = 160, TELLS_STATES_IN_USE = 4 };
    if (__atomic_load_n(&processor.state_offsets[STATE_XMM], __ATOMIC_ACQUIRE))
        return;
    unsigned a, b, c, d, mask = processor.vector_mask;
    for (int state = STATE_YMM_HIGH; state < STATES; state++)
        if (mask >> state & 1) {
            __cpuid_count(0xd, state, a, b, c, d);
            processor.state_offsets[state] = b;
        }
    __cpuid_count(0xd, STATE_KEYS, a, b, c, d);
    processor.keys_offset = b;
    __cpuid_count(7, 0, a, b, c, d);
    processor.has_keys = c & bit_OSPKE;
    processor.has_avx2 = (mask & AVX_STATES) == AVX_STATES && b & bit_AVX2;
    /* Processors before VBMI2 lower their clock for 512-bit code, and would slow the target. */
    processor.has_avx512 = mask == AVX512_STATES && b & bit_AVX512F && b & bit_AVX512BW &&
                           b & bit_AVX512VL && b & bit_BMI2 && c & bit_AVX512VBMI &&
                           c & bit_AVX512VBMI2;
    __cpuid_count(0xd, 1, a, b, c, d);
    if (a & TELLS_STATES_IN_USE && processor.has_avx2)
        processor.movable = processor.has_avx512 ? MOVES_AVX512
                            : mask == AVX_STATES ? MOVES_SSE
                                                 : MOVES_NONE;
    __atomic_store_n(&processor.state_offsets[STATE_XMM], XMM_OFFSET, __ATOMIC_RELEASE);
}

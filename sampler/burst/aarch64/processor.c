#include "sampler/burst/aarch64/processor.h"

#include "sampler/aarch64/cpu.h"

struct processor processor;

static unsigned feature(uint64_t features, unsigned low)
{
    return features >> low & 15;
}

/* The kernel answers for the identification registers, with what it supports too. */
bool processor_examine(void)
{
    enum { SVE = 32, DIT = 48, SSBS = 4, SSBS_WITH_REGISTER = 2, MTE = 8, PERMISSION_OVERLAY = 16 };
    uint64_t first = READ_SYSTEM_REGISTER(id_aa64pfr0_el1);
    uint64_t second = READ_SYSTEM_REGISTER(id_aa64pfr1_el1);
    processor.has_sve = feature(first, SVE);
    processor.readable_flags = (feature(first, DIT) ? FLAG_DIT : 0) |
                               (feature(second, SSBS) >= SSBS_WITH_REGISTER ? FLAG_SSBS : 0) |
                               (feature(second, MTE) ? FLAG_TCO : 0);
    processor.zeroed_shift = 2 + feature(READ_SYSTEM_REGISTER(dczid_el0), 0);
    /* Protection keys belong in every signal frame, and ours do not hold them. */
    return !feature(READ_SYSTEM_REGISTER(s3_0_c0_c7_3), PERMISSION_OVERLAY);
}

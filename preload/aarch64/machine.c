#include "preload/machine.h"

#include "sampler/burst/aarch64/processor.h"

/* A guarded control stack would refuse the returns of translated code. */
static bool has_shadow_stack(void)
{
    enum { GET_SHADOW_STACK_STATUS = 74, ENABLED = 1 };
    unsigned long status = 0;
    return !SYS(prctl, GET_SHADOW_STACK_STATUS, &status) && status & ENABLED;
}

enum refusal machine_prepare(void)
{
    return !has_shadow_stack() && processor_examine() ? REFUSAL_NONE : REFUSAL_UNSUPPORTED_CPU;
}

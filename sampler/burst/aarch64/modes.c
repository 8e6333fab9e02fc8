#include "sampler/burst/aarch64/modes.h"

#include <stddef.h>

#include "sampler/burst/aarch64/processor.h"

/* A handler may have edited the list. */
static const struct context_record *find_record(const ucontext_t *context, uint32_t magic)
{
    const uint8_t *records = context->uc_mcontext.__reserved;
    for (size_t at = 0;
         at + sizeof(struct vector_record) <= sizeof context->uc_mcontext.__reserved;) {
        const struct context_record *record = (const struct context_record *)(records + at);
        if (!record->magic || !record->bytes || record->magic == magic)
            return record->magic == magic ? record : NULL;
        at += record->bytes;
    }
    return NULL;
}

static bool holds_registers(const struct context_record *record)
{
    return record && record->bytes > sizeof(struct vector_record);
}

bool context_uses_sve(const ucontext_t *context)
{
    return holds_registers(find_record(context, FRAME_SVE));
}

/* A guarded control stack would not match our calls. A frame overflows into extra space only with
 * longer vectors than a slot keeps, or with a matrix. */
bool modes_allow_tracing(const ucontext_t *context)
{
    const struct vector_record *sve = (const struct vector_record *)find_record(context, FRAME_SVE);
    return !(context->uc_mcontext.pstate & FLAGS_EXECUTION_MODE) &&
           !(sve && (sve->is_streaming & 1 || sve->vector_bytes > LONGEST_VECTOR_BYTES)) &&
           !holds_registers(find_record(context, FRAME_MATRIX)) &&
           !find_record(context, FRAME_GUARDED_STACK) && !find_record(context, FRAME_EXTRA);
}

void context_write(ucontext_t *context, const struct cpu *cpu)
{
    mcontext_t *saved = &context->uc_mcontext;
    for (int reg = 0; reg < STACK_POINTER; reg++)
        saved->regs[reg] = cpu->registers[reg];
    saved->sp = cpu->registers[STACK_POINTER];
    saved->pc = cpu->pc;
}

uint64_t modes_present_state(uint64_t flags)
{
    uint64_t readable = processor.readable_flags;
    flags &= (FLAGS_ARITHMETIC | FLAG_SSBS | FLAG_DIT | FLAG_TCO) & ~readable;
    return flags | (readable & FLAG_DIT ? READ_SYSTEM_REGISTER(s3_3_c4_c2_5) : 0) |
           (readable & FLAG_SSBS ? READ_SYSTEM_REGISTER(s3_3_c4_c2_6) : 0) |
           (readable & FLAG_TCO ? READ_SYSTEM_REGISTER(s3_3_c4_c2_7) : 0);
}

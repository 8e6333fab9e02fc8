#include "sampler/burst/aarch64/strings.h"

#include "protocol/excerpts.h"
#include "sampler/burst/aarch64/borrow.h"
#include "sampler/burst/aarch64/links.h"
#include "sampler/burst/aarch64/logging.h"
#include "sampler/burst/fetches.h"
#include "sampler/burst/implied.h"

static void write_saving(struct writer *writer, unsigned reg, unsigned offset)
{
    emit(writer, a64_store(write_value(writer, reg, SCRATCH), BASE, offset));
}

static void write_setting(struct writer *writer, uint64_t value, unsigned offset)
{
    emit_constant(writer, SCRATCH, value);
    emit(writer, a64_store(SCRATCH, BASE, offset));
}

/* `operands` comes last, since it tells a signal that the rest is there. */
static void write_operands(struct writer *writer, const struct instruction *prologue)
{
    struct cache *cache = &writer->slot->cache;
    uint32_t word = prologue->word;
    uint64_t tag = add_tagged_site(cache, prologue->pc, operand_make(WIDEST_OPERAND, false));
    add_tagged_site(cache, prologue->pc, operand_make(WIDEST_OPERAND, true));
    write_saving(writer, register_at(word, RS), offsetof(struct slot, string.source));
    write_saving(writer, register_at(word, RD), offsetof(struct slot, string.destination));
    write_saving(writer, register_at(word, RN), offsetof(struct slot, machine.string_bytes));
    write_setting(writer, register_at(word, RN), offsetof(struct slot, machine.string_counter));
    write_setting(writer,
                  tag << STRING_TAG_SHIFT | 1U << STRING_ELEMENT_SHIFT | STRING_HAS_DESTINATION |
                      (string_sets(word) ? 0 : STRING_HAS_SOURCE),
                  offsetof(struct slot, string.operands));
}

void write_string(struct writer *writer, const struct source *source)
{
    const struct instruction *parts = source->instructions;
    bool logs_lines = source->region.kind != REGION_OWN && !logs_fetches();
    if (logs_lines)
        write_operands(writer, parts);
    for (int at = 0; at < source->count; at++)
        write_log(writer, source, &parts[at]);
    write_lend(writer, parts->used);
    for (int at = 0; at < source->count; at++)
        write_copy(writer, parts[at].word, entries_of(source, &parts[at]));
    if (logs_lines) {
        struct exit *exit = write_exit(writer, EXIT_STRING);
        exit->code = writer_offset(writer);
    }
}

/* Some processors count up to zero. A copy that ran backwards is logged as if it had not. */
void strings_note_progress(struct slot *slot, uint64_t counter)
{
    uint64_t bytes = slot->machine.string_bytes, left = (int64_t)counter < 0 ? -counter : counter;
    uint64_t done = left <= bytes && bytes <= ADDRESS_MASK ? bytes - left : 0;
    slot->string.end_source = slot->string.source + done;
    slot->string.end_destination = slot->string.destination + done;
}

/* The kernel does the same to a thread that moves to a different kind of processor. Where the
 * counter is negative, or the flags tell of a copy backwards, the pointers are at the far end. */
void strings_rewind(struct cpu *cpu, const struct instruction *prologue)
{
    const uint64_t backwards = UINT64_C(1) << 31 | UINT64_C(1) << 29; /* N and C */
    uint32_t word = prologue->word;
    uint64_t *counter = &cpu->registers[register_at(word, RN)];
    bool counts_up = (int64_t)*counter < 0;
    *counter = counts_up ? -*counter : *counter;
    if (counts_up || (cpu->flags & backwards) == backwards) {
        cpu->registers[register_at(word, RD)] -= *counter;
        if (!string_sets(word))
            cpu->registers[register_at(word, RS)] -= *counter;
    }
    cpu->pc = prologue->pc;
}

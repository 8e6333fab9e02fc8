#include "sampler/burst/aarch64/writer.h"

void writer_begin(struct writer *writer, struct slot *slot)
{
    writer->slot = slot;
    writer->mode = slot->burst.mode;
    writer->at = (uint32_t *)cache_code(&slot->cache, slot->cache.areas[AREA_CODE].used);
    writer->now = (struct position){.pc = slot->cpu.pc};
    writer->last = NULL;
    writer->is_tagged = false;
    writer->side_exit_count = writer->literal_count = 0;
}

void writer_end(struct writer *writer)
{
    if (writer->literal_count && (uintptr_t)writer->at % sizeof(uint64_t))
        emit(writer, 0);
    for (unsigned index = 0; index < writer->literal_count; index++) {
        const struct literal *literal = &writer->literals[index];
        *literal->load = a64_aim(*literal->load, literal->load, writer->at);
        emit(writer, (uint32_t)literal->value);
        emit(writer, (uint32_t)(literal->value >> 32));
    }
    struct arena *code = &writer->slot->cache.areas[AREA_CODE];
    sync_instructions(code->start + code->used, writer_offset(writer) - code->used);
    code->used = writer_offset(writer);
}

void emit_constant(struct writer *writer, unsigned reg, uint64_t value)
{
    writer->literals[writer->literal_count++] = (struct literal){writer->at, value};
    emit(writer, a64_load_literal(reg));
}

/* Cortex-A53 may miscompute a later address from an adrp in the last two words of a page (erratum
 * 843419). */
void emit_page_address(struct writer *writer, unsigned reg, const void *page)
{
    while ((uintptr_t)writer->at % PAGE_BYTES >= PAGE_BYTES - 2 * INSTRUCTION_BYTES)
        emit(writer, A64_NOP);
    emit(writer, a64_page_address(reg, writer->at, page));
}

void write_mark(struct writer *writer)
{
    uint32_t code = writer_offset(writer);
    if (!writer->last || writer->last->code != code)
        writer->last = cache_push(&writer->slot->cache, AREA_MARKS, sizeof(struct mark));
    *writer->last = (struct mark){.pc = writer->now.pc,
                                  .code = code,
                                  .pending = (int8_t)writer->now.pending,
                                  .state = writer->now.state,
                                  .spilled = writer->now.spilled};
}

void write_state(struct writer *writer, unsigned set, unsigned cleared)
{
    unsigned state = (writer->now.state & ~cleared) | set;
    if (state == writer->now.state)
        return;
    writer->now.state = state;
    write_mark(writer);
}

void write_executed(struct writer *writer, int entries, uint64_t next)
{
    writer->now.pc = next;
    writer->now.pending += entries;
    write_mark(writer);
}

void write_copy(struct writer *writer, uint32_t word, int entries)
{
    _Static_assert(MAX_BLOCK * INSTRUCTION_BYTES <= UINT8_MAX, "a mark can count a whole block");
    /* Compilers keep a multiply-add from following an access, for Cortex-A53's erratum 835769. */
    if (matches(word, 0xff000000, 0x9b000000) && matches(writer->at[-1], 0x0a000000, 0x08000000))
        emit(writer, A64_NOP);
    bool follows_on = writer->last->code + writer->last->copied == writer_offset(writer);
    emit(writer, word);
    if (follows_on && !entries) {
        writer->last->copied += INSTRUCTION_BYTES;
        writer->now.pc += INSTRUCTION_BYTES;
    } else {
        write_executed(writer, entries, writer->now.pc + INSTRUCTION_BYTES);
    }
}

#include "sampler/burst/aarch64/indirect.h"

#include "sampler/burst/aarch64/borrow.h"
#include "sampler/burst/aarch64/logging.h"

static uint64_t *lookup_table(const struct slot *slot)
{
    return slot->cache.lookup_tables + (size_t)slot->burst.mode * LOOKUP_ENTRIES;
}

static uint64_t *lookup_entry(const struct slot *slot, uint64_t pc)
{
    return &lookup_table(slot)[pc / INSTRUCTION_BYTES % LOOKUP_ENTRIES];
}

/* Authenticates a copy, since the program's register keeps its signature. */
static void write_target(struct writer *writer, const struct instruction *instruction)
{
    uint32_t word = instruction->word;
    bool is_signed = bit(word, 11), has_key_b = bit(word, 10), has_modifier = bit(word, 24);
    bool is_signed_return = is_signed && instruction->kind == INSTRUCTION_RETURN;
    unsigned reg = is_signed_return ? LINK_REGISTER : register_at(word, RN);
    if (write_value(writer, reg, SCRATCH) != SCRATCH)
        emit(writer, a64_move(SCRATCH, reg));
    if (is_signed_return || has_modifier) {
        unsigned modifier = write_value(writer, register_at(word, RD), BASE);
        emit(writer, a64_authenticate(SCRATCH, modifier, has_key_b));
    } else if (is_signed) {
        emit(writer, a64_authenticate_with_zero(SCRATCH, has_key_b));
    }
}

void write_indirect(struct writer *writer, const struct instruction *instruction, int entries)
{
    _Static_assert(LOOKUP_ENTRIES == 1 << 15, "the index is bits 2 to 16 of the target");
    write_catch_up(writer);
    write_target(writer, instruction);
    if (instruction->kind == INSTRUCTION_INDIRECT_CALL)
        emit_constant(writer, LINK_REGISTER, instruction->pc + INSTRUCTION_BYTES);
    writer->now.state = MARK_PC_IN_SCRATCH;
    write_executed(writer, entries, 0);
    emit_page_address(writer, BASE, lookup_table(writer->slot));
    emit(writer, a64_insert_bits(BASE, SCRATCH, 1, 17));
    emit(writer, a64_keep_bits(BASE, BASE, 3, 61)); /* the target may be misaligned */
    emit(writer, a64_load(BASE, BASE, 0));
    emit(writer, a64_branch_to(BASE));
}

uint32_t write_landing(struct writer *writer)
{
    uint64_t pc = writer->now.pc;
    write_state(writer, MARK_PC_IN_SCRATCH, 0);
    /* Another target with the same low bits goes on to the landing that was here before. */
    const uint32_t *missed = writer->at;
    emit_branch(writer, A64_B, (const void *)*lookup_entry(writer->slot, pc));
    uint32_t code = writer_offset(writer);
    emit_constant(writer, BASE, pc);
    emit(writer, a64_subtract(BASE, BASE, SCRATCH));
    emit_branch(writer, a64_branch_if_nonzero(BASE), missed);
    emit_page_address(writer, BASE, writer->slot);
    write_state(writer, 0, MARK_PC_IN_SCRATCH);
    return code;
}

void publish_landing(struct slot *slot, uint64_t pc, uint32_t code)
{
    *lookup_entry(slot, pc) = (uintptr_t)cache_code(&slot->cache, code);
}

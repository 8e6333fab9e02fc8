#include "sampler/burst/x86_64/instructions.h"

#include "protocol/excerpts.h"
#include "sampler/burst/implied.h"
#include "sampler/burst/x86_64/borrow.h"
#include "sampler/burst/x86_64/indirect.h"
#include "sampler/burst/x86_64/logging.h"
#include "sampler/burst/x86_64/offsets.h"

enum { MODRM_REGISTER = 0x38, DISPLACEMENT_BYTES = 4 };

/* Copies an instruction, with another register in place of rip and its displacement. */
static void emit_rebased(struct emitter *out, const struct instruction *instruction, unsigned base)
{
    enum { REX_B = 0x01, INVERTED_B = 0x20 };
    const uint8_t *bytes = instruction->bytes, *modrm = bytes + instruction->modrm_offset;
    const uint8_t *extension = bytes + instruction->extension_offset;
    bool is_upper = base >= R8;
    emit_bytes(out, bytes, instruction->extension_offset);
    if (instruction->extension == EXTENSION_REX)
        EMIT(out, (*extension & ~REX_B) | is_upper);
    else if (instruction->extension == EXTENSION_INVERTED)
        EMIT(out, (*extension & ~INVERTED_B) | !is_upper * INVERTED_B);
    else if (is_upper)
        EMIT(out, REX | REX_B);
    extension +=
        instruction->extension == EXTENSION_REX || instruction->extension == EXTENSION_INVERTED;
    emit_bytes(out, extension, (size_t)(modrm - extension));
    EMIT(out, (*modrm & MODRM_REGISTER) | (base & 7));
    const uint8_t *rest = modrm + 1 + DISPLACEMENT_BYTES;
    emit_bytes(out, rest, (size_t)(bytes + instruction->length - rest));
}

/* The same with the whole address as a displacement. The bit that extends an index must be clear.
 */
static void emit_absolute(struct emitter *out, const struct instruction *instruction)
{
    enum { REX_X = 0x02, INVERTED_X = 0x40, NO_BASE_OR_INDEX = 0x25 };
    const uint8_t *modrm = instruction->bytes + instruction->modrm_offset;
    uint8_t *extension = out->at + instruction->extension_offset;
    emit_bytes(out, instruction->bytes, instruction->modrm_offset);
    if (instruction->extension == EXTENSION_REX)
        *extension &= (uint8_t)~REX_X;
    else if (instruction->extension == EXTENSION_INVERTED)
        *extension |= INVERTED_X;
    EMIT(out, (*modrm & MODRM_REGISTER) | RSP, NO_BASE_OR_INDEX);
    emit_32(out, (uint32_t)instruction->target);
    const uint8_t *rest = modrm + 1 + DISPLACEMENT_BYTES;
    emit_bytes(out, rest, (size_t)(instruction->bytes + instruction->length - rest));
}

/* The code cache is too far from the program for rip to reach. */
static void write_without_rip(struct writer *writer, const struct instruction *instruction)
{
    static const uint8_t candidates[] = {RSI, RDI, RBX, RDX, RCX, RAX};
    struct emitter *out = &writer->out;
    bool is_low = fits_32(instruction->target);
    if (instruction->kind == INSTRUCTION_LOAD_ADDRESS) {
        emit_constant(out, instruction->operand, instruction->target);
    } else if (is_low && instruction->length < MAX_INSTRUCTION_BYTES) {
        emit_absolute(out, instruction);
    } else if (instruction->extension && !(instruction->used >> SCRATCH & 1)) {
        bool was_logged = writer->mode == MODE_LOGGING && instruction->access_count == 1 &&
                          (uint64_t)instruction->accesses[0].displacement == instruction->target &&
                          !instruction->accesses[0].segment && !is_low;
        borrow_scratch(writer);
        if (!was_logged)
            emit_constant(out, SCRATCH, instruction->target);
        emit_rebased(out, instruction, SCRATCH);
    } else {
        const uint8_t *base = candidates;
        while (instruction->used >> *base & 1)
            base++;
        write_spill(writer, *base);
        emit_constant(out, *base, instruction->target);
        emit_rebased(out, instruction, *base);
    }
}

static void write_plain(struct writer *writer, const struct instruction *instruction)
{
    if (instruction->used & BORROWED)
        give_back_for(writer, instruction);
    bool logs = instruction->access_count && writer->mode == MODE_LOGGING;
    if (!instruction->uses_rip && !logs && !(instruction->written & BORROWED)) {
        write_copy(writer, instruction);
        return;
    }
    if (instruction->uses_rip)
        write_without_rip(writer, instruction);
    else
        emit_bytes(&writer->out, instruction->bytes, instruction->length);
    if (instruction->written & BORROWED)
        note_written_by(writer, instruction);
    write_pushed(writer, instruction, instruction->pc + instruction->length);
    if (writer->now.state & MARK_SPILLED)
        write_unspill(writer);
}

/* The instruction runs as it is, and the engine logs the lines between the registers' values. */
static void write_string(struct writer *writer, const struct instruction *instruction)
{
    struct emitter *out = &writer->out;
    struct string_run *run = &writer->slot->string;
    emit_near(out, OP_STORE, RSI, &run->source);
    emit_near(out, OP_STORE, RDI, &run->destination);
    /* The source has a tag, and the destination the next. Each entry stands for a whole line. */
    uint32_t tag = write_own_tag(writer, instruction->pc, operand_make(WIDEST_OPERAND, false));
    write_own_tag(writer, instruction->pc, operand_make(WIDEST_OPERAND, instruction->stores));
    emit_store_near(out, &run->operands,
                    tag << STRING_TAG_SHIFT |
                        (instruction->used >> RSI & 1 ? STRING_HAS_SOURCE : 0) |
                        (instruction->used >> RDI & 1 ? STRING_HAS_DESTINATION : 0) |
                        instruction->operand << STRING_ELEMENT_SHIFT);
    write_copy(writer, instruction);
    write_exit(writer, ALWAYS, EXIT_STRING, writer->now.pc);
}

void write_instruction(struct writer *writer, const struct instruction *instruction)
{
    uint64_t next = instruction->pc + instruction->length;
    if (instruction->kind == INSTRUCTION_GATHER) {
        /* The engine reads the indices as XSAVE stores them. */
        emit_store_near(&writer->out, &writer->slot->machine.movable, MOVES_NONE);
        write_exit(writer, ALWAYS, EXIT_GATHER, instruction->pc)->tag =
            write_own_tag(writer, instruction->pc, instruction->operand);
    }
    if (instruction->kind == INSTRUCTION_POP_FLAGS)
        write_exit(writer, ALWAYS, EXIT_POP_FLAGS, instruction->pc);
    if (instruction->kind == INSTRUCTION_RESTORE_STATE)
        write_exit(writer, ALWAYS, EXIT_RESTORE_STATE, instruction->pc);
    write_log(writer, instruction);
    switch (instruction->kind) {
    case INSTRUCTION_NOTHING:
        write_executed(writer, instruction, next);
        break;
    case INSTRUCTION_STRING:
        write_string(writer, instruction);
        break;
    case INSTRUCTION_CALL:
        write_push_return_address(writer, instruction);
        write_pushed(writer, instruction, instruction->target);
        break;
    case INSTRUCTION_JUMP:
        write_executed(writer, instruction, instruction->target);
        break;
    case INSTRUCTION_LOOP:
        emit_bytes(&writer->out, instruction->bytes, instruction->length - 1U);
        EMIT(&writer->out, JUMP_BYTES);
        write_executed(writer, instruction, next);
        write_exit(writer, ALWAYS, EXIT_BRANCH, next);
        write_executed(writer, instruction, instruction->target);
        break;
    case INSTRUCTION_INDIRECT_JUMP:
    case INSTRUCTION_INDIRECT_CALL:
    case INSTRUCTION_RETURN:
        write_indirect(writer, instruction);
        break;
    case INSTRUCTION_SYSTEM_CALL:
        write_exit(writer, ALWAYS, EXIT_SYSTEM_CALL, instruction->pc);
        break;
    case INSTRUCTION_WRITE_KEYS:
        write_exit(writer, ALWAYS, EXIT_WRITE_KEYS, instruction->pc);
        break;
    case INSTRUCTION_WRITE_SEGMENT:
        write_plain(writer, instruction);
        write_exit(writer, ALWAYS, EXIT_NEW_SEGMENT, next);
        break;
    default:
        write_plain(writer, instruction);
    }
}

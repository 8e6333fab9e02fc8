#include "sampler/burst/aarch64/instructions.h"

#include "sampler/burst/aarch64/borrow.h"
#include "sampler/burst/aarch64/indirect.h"
#include "sampler/burst/aarch64/links.h"
#include "sampler/burst/aarch64/logging.h"

static uint64_t pc_after(const struct instruction *instruction)
{
    return instruction->pc + INSTRUCTION_BYTES;
}

/* The same load, from the address in the scratch register. */
static uint32_t load_from_scratch(uint32_t literal_load)
{
    static const uint32_t loads[2][3] = {{0xb9400000, 0xf9400000, 0xb9800000},
                                         {0xbd400000, 0xfd400000, 0x3dc00000}};
    return loads[bit(literal_load, 26)][field(literal_load, 31, 30)] | SCRATCH << RN;
}

/* The program's code is too far from ours for any distance from the pc to reach it. */
static void write_relative(struct writer *writer, const struct instruction *instruction)
{
    unsigned reg = register_at(instruction->word, RD);
    bool goes_home = instruction->used & BORROWED;
    unsigned result = goes_home ? SCRATCH : reg;
    write_take_back(writer);
    if (instruction->kind == INSTRUCTION_ADDRESS) {
        emit_constant(writer, result, instruction->target);
    } else if (instruction->access.form == ADDRESS_LITERAL) { /* a prefetch is dropped */
        emit_constant(writer, SCRATCH, instruction->target);
        emit(writer, load_from_scratch(instruction->word) | result);
    }
    if (goes_home)
        emit(writer, a64_store(SCRATCH, BASE, home_of(reg)));
}

/* The block goes on at `next`, and the branch leaves it for `taken`. */
static void write_fork(struct writer *writer, uint32_t branch, int entries, uint64_t taken,
                       uint64_t next)
{
    struct position position = writer->now;
    position.pc = taken;
    position.pending += entries;
    write_side_exit(writer, branch, position, EXIT_BRANCH);
    write_executed(writer, entries, next);
}

static void write_branch(struct writer *writer, const struct instruction *instruction, int entries)
{
    uint32_t word = instruction->word;
    write_catch_up(writer);
    if (a64_tests_register(word))
        word = with_register(word, RT, write_value(writer, register_at(word, RT), SCRATCH));
    write_fork(writer, word, entries, instruction->target, pc_after(instruction));
}

void write_instruction(struct writer *writer, const struct source *source,
                       const struct instruction *instruction)
{
    int entries = entries_of(source, instruction);
    bool is_prefixed =
        instruction > source->instructions && instruction[-1].kind == INSTRUCTION_PREFIX;
    if (!is_prefixed)
        write_log(writer, source, instruction);
    if (instruction->kind == INSTRUCTION_PREFIX)
        write_log(writer, source, instruction + 1);
    switch (instruction->kind) {
    case INSTRUCTION_ADDRESS:
    case INSTRUCTION_LITERAL:
        write_relative(writer, instruction);
        write_executed(writer, entries, pc_after(instruction));
        break;
    case INSTRUCTION_BRANCH:
        write_branch(writer, instruction, entries);
        break;
    case INSTRUCTION_CALL:
    case INSTRUCTION_JUMP:
        write_take_back(writer);
        if (instruction->kind == INSTRUCTION_CALL)
            emit_constant(writer, LINK_REGISTER, pc_after(instruction));
        write_executed(writer, entries, instruction->target);
        break;
    case INSTRUCTION_INDIRECT_JUMP:
    case INSTRUCTION_INDIRECT_CALL:
    case INSTRUCTION_RETURN:
        write_indirect(writer, instruction, entries);
        break;
    case INSTRUCTION_SYSTEM_CALL:
        write_exit(writer, EXIT_SYSTEM_CALL);
        break;
    default:
        write_lend(writer, instruction->used);
        write_copy(writer, instruction->word, entries);
    }
}

void write_exclusive_sequence(struct writer *writer, const struct source *source)
{
    const struct instruction *first = source->instructions, *end = first + source->count;
    for (const struct instruction *instruction = first; instruction < end; instruction++)
        write_log(writer, source, instruction);
    write_lend(writer, first->used);
    for (const struct instruction *instruction = first; instruction < end; instruction++) {
        int entries = entries_of(source, instruction);
        uint32_t word = instruction->word;
        if (instruction->kind == INSTRUCTION_JUMP)
            write_executed(writer, entries, instruction->target);
        else if (instruction->kind != INSTRUCTION_BRANCH)
            write_copy(writer, word, entries);
        else if (instruction[1].pc == pc_after(instruction))
            write_fork(writer, word, entries, instruction->target, pc_after(instruction));
        else
            write_fork(writer, a64_opposite(word), entries, pc_after(instruction),
                       instruction->target);
    }
}

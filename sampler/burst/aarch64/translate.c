#include "sampler/burst/translate.h"

#include "sampler/burst/aarch64/borrow.h"
#include "sampler/burst/aarch64/indirect.h"
#include "sampler/burst/aarch64/instructions.h"
#include "sampler/burst/aarch64/links.h"
#include "sampler/burst/aarch64/logging.h"
#include "sampler/burst/aarch64/strings.h"

/* Leaves the scratch register zero if one or two instructions are unchanged. Returns how many. */
static int write_comparison(struct writer *writer, const struct source *source, int at)
{
    const struct instruction *first = &source->instructions[at];
    int count = at + 1 < source->count && first[1].pc == first->pc + INSTRUCTION_BYTES ? 2 : 1;
    emit(writer, a64_load_unscaled(SCRATCH, LOG_POINTER, (int)(first->pc - writer->now.pc),
                                   (unsigned)count * INSTRUCTION_BYTES));
    emit_constant(writer, BASE, first->word | (count == 2 ? (uint64_t)first[1].word << 32 : 0));
    emit(writer, a64_subtract(SCRATCH, SCRATCH, BASE));
    return count;
}

/* Code that the program can rewrite is compared with its translation's source on every entry.
 * Watching for cache maintenance would not do: another thread may make it, and some processors need
 * none. */
static void write_verification(struct writer *writer, const struct source *source)
{
    emit(writer, a64_store(LOG_POINTER, BASE, offsetof(struct slot, machine.saved_log)));
    write_state(writer, MARK_LOG_SAVED | MARK_BASE_LOST | MARK_VERIFYING, 0);
    emit_constant(writer, LOG_POINTER, writer->now.pc);
    int at = write_comparison(writer, source, 0);
    const uint32_t *first_branch = writer->at;
    write_side_exit(writer, a64_branch_if_nonzero(SCRATCH), writer->now, EXIT_CODE_CHANGED);
    while (at < source->count) {
        at += write_comparison(writer, source, at);
        emit_branch(writer, a64_branch_if_nonzero(SCRATCH), first_branch);
    }
    write_take_back(writer);
}

/* Few calls and returns close a loop, and a timer tick ends any that is missed. */
static bool may_close_loop(const struct instruction *instruction)
{
    enum { RECURSION_BYTES = 4096 }; /* a call that goes further back is taken for none */
    switch (instruction->kind) {
    case INSTRUCTION_BRANCH:
    case INSTRUCTION_JUMP:
        return instruction->target <= instruction->pc;
    case INSTRUCTION_CALL:
        return instruction->pc - instruction->target < RECURSION_BYTES;
    default:
        return instruction->kind == INSTRUCTION_INDIRECT_JUMP;
    }
}

/* Logging checks for room wherever it logs. Counting only has to come back at some time. */
static bool needs_limit_check(const struct writer *writer, const struct source *source)
{
    for (int at = 0; at < source->count; at++)
        if (writer->mode == MODE_LOGGING ? entries_of(source, &source->instructions[at])
                                         : may_close_loop(&source->instructions[at]))
            return true;
    return false;
}

static void write_limit_check(struct writer *writer)
{
    unsigned excess = writer->mode == MODE_LOGGING ? SCRATCH : LOG_POINTER;
    if (writer->mode == MODE_LOGGING) {
        emit(writer, a64_load(SCRATCH, BASE, offsetof(struct slot, limit)));
        emit(writer, a64_subtract(SCRATCH, LOG_POINTER, SCRATCH));
    }
    write_side_exit(writer, a64_branch_unless_negative(excess), writer->now, EXIT_LOG_FULL);
}

static void write_body(struct writer *writer, const struct source *source)
{
    if (source->instructions[0].kind == INSTRUCTION_STORE_EXCLUSIVE) {
        struct exit *exit = write_exit(writer, EXIT_LONE_STORE);
        exit->code = writer_offset(writer);
    }
    if (source->kind == SOURCE_EXCLUSIVE)
        write_exclusive_sequence(writer, source);
    else if (source->kind == SOURCE_STRING)
        write_string(writer, source);
    for (int at = 0; at < source->count; at++) {
        if (source->kind == SOURCE_STRAIGHT)
            write_instruction(writer, source, &source->instructions[at]);
        writer->slot->machine.may_use_sve |= source->instructions[at].uses_sve;
    }
    if (source->instructions[source->count - 1].kind < INSTRUCTION_INDIRECT_JUMP)
        write_jump(writer);
}

static const struct block *write_block(struct writer *writer, const struct source *source)
{
    const struct block *block =
        cache_add_block(&writer->slot->cache, writer->now.pc, writer->mode, writer_offset(writer));
    write_mark(writer);
    if (source->region.kind == REGION_CHANGING)
        write_verification(writer, source);
    if (needs_limit_check(writer, source))
        write_limit_check(writer);
    write_body(writer, source);
    write_stubs(writer, block);
    return block;
}

const struct block *translate(struct slot *slot, const struct exit *from,
                              enum burst_ending *refusal)
{
    struct cache *cache = &slot->cache;
    bool lands = slot->exit == EXIT_LOOKUP;
    const struct block *block = from && from->kind == EXIT_CODE_CHANGED
                                    ? NULL
                                    : cache_find_block(cache, slot->cpu.pc, slot->burst.mode, true);
    struct source source;
    if (!block) {
        *refusal = source_read(&source, cache, slot->cpu.pc);
        if (!source.count)
            return NULL;
    }
    if (!block && source.instructions[0].pc != slot->cpu.pc) {
        strings_rewind(&slot->cpu, &source.instructions[0]);
        block = cache_find_block(cache, slot->cpu.pc, slot->burst.mode, true);
        from = NULL;
        lands = false;
    }
    if (!block || lands) {
        struct writer writer;
        writer_begin(&writer, slot);
        uint32_t landing = lands ? write_landing(&writer) : 0;
        if (block)
            write_jump(&writer);
        else
            block = write_block(&writer, &source);
        writer_end(&writer);
        if (lands)
            publish_landing(slot, slot->cpu.pc, landing);
    }
    if (from)
        link_exit(cache, from, block->code);
    return block;
}

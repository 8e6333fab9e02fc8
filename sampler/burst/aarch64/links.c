#include "sampler/burst/aarch64/links.h"

#include "sampler/burst/aarch64/logging.h"

struct exit *write_exit(struct writer *writer, enum exit_kind kind)
{
    struct cache *cache = &writer->slot->cache;
    write_catch_up(writer);
    uint32_t number = EXIT_FIRST_OF_BLOCKS + cache->areas[AREA_EXITS].used / sizeof(struct exit);
    struct exit *exit = cache_push(cache, AREA_EXITS, sizeof *exit);
    *exit =
        (struct exit){.pc = writer->now.pc, .code = writer_offset(writer), .kind = (uint8_t)kind};
    emit(writer, a64_move_16_bits(SCRATCH, (uint16_t)number));
    if (number >> 16)
        emit(writer, a64_replace_16_bits(SCRATCH, (uint16_t)(number >> 16), 16));
    emit_branch(writer, A64_B, (const void *)slot_label(writer->slot, slot_exit));
    return exit;
}

static const uint8_t *translation_of(const struct writer *writer, uint64_t pc)
{
    const struct cache *cache = &writer->slot->cache;
    const struct block *block = cache_find_block(cache, pc, writer->mode, true);
    return block ? cache_code(cache, block->code) : NULL;
}

/* Returns the exit, if it needed one. */
static struct exit *write_way_on(struct writer *writer)
{
    const uint8_t *known = translation_of(writer, writer->now.pc);
    if (!known)
        return write_exit(writer, EXIT_BRANCH);
    write_catch_up(writer);
    emit_branch(writer, A64_B, known);
    return NULL;
}

void write_jump(struct writer *writer)
{
    write_way_on(writer);
}

/* Whether a block could begin in this state. */
static bool is_settled(struct position position)
{
    return !position.state && !position.pending;
}

void write_side_exit(struct writer *writer, uint32_t branch, struct position taken,
                     enum exit_kind kind)
{
    const uint8_t *known =
        kind == EXIT_BRANCH && is_settled(taken) ? translation_of(writer, taken.pc) : NULL;
    if (known && a64_reaches(branch, writer->at, known)) {
        emit_branch(writer, branch, known);
        return;
    }
    taken.logged = taken.pending;
    writer->side_exits[writer->side_exit_count++] = (struct side_exit){writer->at, taken, kind};
    emit(writer, branch);
}

void write_stubs(struct writer *writer, const struct block *block)
{
    for (unsigned index = 0; index < writer->side_exit_count; index++) {
        const struct side_exit *side = &writer->side_exits[index];
        uint16_t distance = (uint16_t)(writer->at - side->branch);
        *side->branch = a64_aim(*side->branch, side->branch, writer->at);
        writer->now = side->position;
        write_mark(writer);
        struct exit *exit =
            side->kind == EXIT_BRANCH ? write_way_on(writer) : write_exit(writer, side->kind);
        if (side->kind != EXIT_BRANCH)
            exit->code = block->code;
        else if (exit && is_settled(side->position))
            exit->tag = distance;
    }
}

static void patch(uint32_t *at, uint32_t word, const void *target)
{
    *at = a64_aim(word, at, target);
    sync_instructions(at, INSTRUCTION_BYTES);
}

/* An exit's `tag` tells how far back a branch lies that can bypass the stub. */
void link_exit(struct cache *cache, const struct exit *exit, uint32_t code)
{
    uint32_t *stub = (uint32_t *)cache_code(cache, exit->code), *branch = stub - exit->tag;
    const uint8_t *target = cache_code(cache, code);
    if (exit->tag && a64_reaches(*branch, branch, target))
        patch(branch, *branch, target);
    else
        patch(stub, A64_B, target);
}

#include "sampler/burst/aarch64/source.h"

#include "sampler/burst/aarch64/borrow.h"
#include "sampler/burst/aarch64/processor.h"
#include "sampler/burst/aarch64/strings.h"
#include "sampler/burst/host.h"

enum { REACH = MAX_BLOCK * INSTRUCTION_BYTES };

/* A page may be executable and still deny that. */
static bool may_read(struct cache *cache, uint64_t address)
{
    uint64_t page = address / PAGE_BYTES;
    uint64_t *known = &cache->readable_pages[page % READABLE_PAGES];
    if (*known != page + 1 && !is_readable(page * PAGE_BYTES))
        return false;
    *known = page + 1;
    return true;
}

/* Decodes into the next place, which the caller may then count. */
static enum burst_ending read_instruction(struct source *source, struct cache *cache, uint64_t pc)
{
    if (pc < source->region.start || pc >= source->region.end || !may_read(cache, pc))
        return ENDED_UNKNOWN_CODE;
    /* The store that arms a sequence comes just before it, and leaving the burst may undo that. */
    if (source->region.has_sequences &&
        (regions_begins_sequence(pc) || regions_begins_sequence(pc + INSTRUCTION_BYTES)))
        return ENDED_RESTARTABLE_SEQUENCE;
    const uint8_t *bytes = (const uint8_t *)pc;
    uint32_t word = *(const volatile uint32_t *)bytes;
    if (source->region.kind != REGION_CHANGING && matches(word, 0xfc000000, A64_B))
        word = *(const uint32_t *)host_unhooked_bytes(bytes);
    struct instruction *instruction = &source->instructions[source->count];
    *instruction = decode(word, pc);
    return instruction->kind == INSTRUCTION_UNKNOWN || (instruction->uses_sve && !processor.has_sve)
               ? ENDED_UNKNOWN_INSTRUCTION
               : ENDED_AS_PLANNED;
}

/* Searches for a way from `pc` to an exclusive store. The architecture promises progress only to a
 * sequence that lies within 128 bytes and has no other access, so no other is looked for. */
/* NOLINTNEXTLINE(misc-no-recursion): at most MAX_BLOCK deep */
static bool find_store(struct source *source, struct cache *cache, uint64_t pc, int *steps)
{
    if (source->count == MAX_BLOCK || --*steps < 0 ||
        pc - source->instructions[0].pc + REACH >= 2 * REACH || read_instruction(source, cache, pc))
        return false;
    const struct instruction *instruction = &source->instructions[source->count++];
    enum instruction_kind kind = instruction->kind;
    bool goes_on = kind == INSTRUCTION_BRANCH ||
                   (kind == INSTRUCTION_PLAIN && instruction->access.form == ADDRESS_NONE);
    bool jumps = kind == INSTRUCTION_BRANCH || kind == INSTRUCTION_JUMP;
    bool found = kind == INSTRUCTION_STORE_EXCLUSIVE ||
                 (goes_on && find_store(source, cache, pc + INSTRUCTION_BYTES, steps)) ||
                 (jumps && find_store(source, cache, instruction->target, steps));
    source->count -= !found;
    return found;
}

/* The source holds an exclusive load. Without a store, that is a load like any other. */
static bool read_exclusive_sequence(struct source *source, struct cache *cache)
{
    int steps = 4 * MAX_BLOCK;
    struct instruction *load = &source->instructions[0];
    if (!find_store(source, cache, load->pc + INSTRUCTION_BYTES, &steps))
        return false;
    uint32_t used = 0;
    for (int at = 0; at < source->count; at++)
        used |= source->instructions[at].used;
    if (!can_lend(used)) {
        source->count = 1;
        return false;
    }
    load->used = used;
    /* The store's address is logged with the load's, and must be the same for it to succeed. */
    struct access *stored = &source->instructions[source->count - 1].access;
    stored->base = load->access.base;
    return true;
}

/* The source holds one part. The kernel may move the pc from a later part back to the first, so
 * the three must stay together. They differ only in the number of their part. */
static enum burst_ending read_string(struct source *source, struct cache *cache)
{
    enum { PARTS = 3 };
    uint32_t word = source->instructions[0].word;
    unsigned shift = string_sets(word) ? 14 : 22, part = word >> shift & 3;
    uint64_t pc = source->instructions[0].pc - (uint64_t)part * INSTRUCTION_BYTES;
    bool is_valid = part < PARTS && register_at(word, RD) != ZERO_REGISTER &&
                    register_at(word, RN) != ZERO_REGISTER;
    word -= part << shift;
    for (source->count = 0; source->count < PARTS; source->count++) {
        if (!is_valid || read_instruction(source, cache, pc) ||
            source->instructions[source->count].word != word) {
            source->count = 0;
            return ENDED_UNKNOWN_INSTRUCTION;
        }
        pc += INSTRUCTION_BYTES;
        word += 1U << shift;
    }
    source->kind = SOURCE_STRING;
    return ENDED_AS_PLANNED;
}

static bool begins_block(const struct source *source, const struct instruction *instruction)
{
    return instruction->kind == INSTRUCTION_LOAD_EXCLUSIVE ||
           instruction->kind == INSTRUCTION_STORE_EXCLUSIVE ||
           instruction->kind == INSTRUCTION_STRING ||
           (instruction->kind == INSTRUCTION_PREFIX && source->count == MAX_BLOCK - 1);
}

/* Generated code is verified as far as it is read, and may be new after a barrier. */
static bool ends_block(const struct source *source, const struct instruction *instruction)
{
    return instruction->kind >= INSTRUCTION_JUMP ||
           (source->region.kind == REGION_CHANGING &&
            (instruction->kind == INSTRUCTION_BRANCH || instruction->kind == INSTRUCTION_BARRIER));
}

static enum burst_ending read_straight(struct source *source, struct cache *cache, uint64_t pc)
{
    for (; source->count < MAX_BLOCK; pc += INSTRUCTION_BYTES) {
        enum burst_ending refusal = read_instruction(source, cache, pc);
        struct instruction *instruction = &source->instructions[source->count];
        if (refusal || (source->count && begins_block(source, instruction)))
            return refusal;
        if (source->count++ && instruction[-1].kind == INSTRUCTION_PREFIX)
            instruction[-1].used |= instruction->used;
        if (instruction->kind == INSTRUCTION_STRING)
            return read_string(source, cache);
        if (instruction->kind == INSTRUCTION_LOAD_EXCLUSIVE &&
            read_exclusive_sequence(source, cache))
            source->kind = SOURCE_EXCLUSIVE;
        if (source->kind == SOURCE_EXCLUSIVE || ends_block(source, instruction))
            break;
    }
    return ENDED_AS_PLANNED;
}

enum burst_ending source_read(struct source *source, struct cache *cache, uint64_t start)
{
    source->count = 0;
    source->kind = SOURCE_STRAIGHT;
    if (start % INSTRUCTION_BYTES || start > ADDRESS_MASK || !regions_find(start, &source->region))
        return ENDED_UNKNOWN_CODE;
    enum burst_ending refusal = read_straight(source, cache, start);
    while (source->count && source->instructions[source->count - 1].kind == INSTRUCTION_PREFIX)
        source->count--;
    return source->count || refusal ? refusal : ENDED_UNKNOWN_INSTRUCTION;
}

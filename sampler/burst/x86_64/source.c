#include "sampler/burst/x86_64/source.h"

#include "sampler/burst/fetches.h"
#include "sampler/burst/host.h"
#include "sampler/burst/x86_64/modes.h"

static void replace_accesses_with_fetches(struct instruction *instruction)
{
    instruction->pushes = false;
    if (instruction->kind == INSTRUCTION_STRING || instruction->kind == INSTRUCTION_GATHER)
        instruction->kind = INSTRUCTION_PLAIN;
    instruction->access_count = (uint8_t)fetch_count(instruction->pc, instruction->length);
    for (unsigned at = 0; at < instruction->access_count; at++)
        instruction->accesses[at] =
            (struct address){.displacement = (int64_t)fetch_address(instruction->pc, at),
                             .base = NO_REGISTER,
                             .index = NO_REGISTER};
}

/* An instruction that may leave the block has no room for a log between it and its exits, and a
 * branch through memory needs its own address. So an empty instruction before it takes its fetch.
 * A signal between the two has it fetched again. */
static void log_fetch(struct source *source)
{
    struct instruction *instruction = &source->instructions[source->count];
    if (instruction->kind <= INSTRUCTION_CALL) {
        replace_accesses_with_fetches(instruction);
        return;
    }
    instruction[1] = *instruction;
    instruction[1].access_count = 0;
    instruction[1].pushes = false;
    *instruction = (struct instruction){
        .pc = instruction->pc, .length = instruction->length, .kind = INSTRUCTION_NOTHING};
    replace_accesses_with_fetches(instruction);
    instruction->length = 0;
    source->accesses += instruction->access_count;
    source->count++;
}

static bool read_instruction(struct source *source, struct shapes *shapes, uint64_t start,
                             uint64_t pc)
{
    const uint8_t *bytes = (const uint8_t *)pc;
    uint64_t available = source->region.end - pc;
    if (source->region.kind == REGION_CHANGING) {
        uint64_t room = MAX_VERIFIED_BYTES - (pc - start);
        available = available < room ? available : room;
        bytes = source->copy + (pc - start);
    } else {
        bytes = host_unhooked_bytes(bytes);
    }
    struct instruction *instruction = &source->instructions[source->count];
    if (!shapes_decode(shapes, instruction, pc, bytes, available))
        return false;
    if (source->region.kind == REGION_OWN) {
        /* The profiler's accesses never count. A branch through memory still needs its address. */
        instruction->access_count = 0;
        if (instruction->kind == INSTRUCTION_STRING)
            instruction->kind = INSTRUCTION_PLAIN;
    } else if (logs_fetches()) {
        log_fetch(source);
    }
    return true;
}

/* Comparing the log pointer costs least just before the program overwrites the flags, and best
 * where no fault can show the flags in between. */
static void consider_for_check(struct source *source)
{
    const struct instruction *instruction = &source->instructions[source->count];
    if (instruction->sets_all_flags && (!instruction->access_count || source->check_before < 0 ||
                                        source->instructions[source->check_before].access_count))
        source->check_before = source->count;
}

/* A jump or call is followed when its target may have a better place for the check. */
static bool goes_on_through(const struct source *source, const struct instruction *instruction,
                            bool needs_check)
{
    return (instruction->kind == INSTRUCTION_JUMP || instruction->kind == INSTRUCTION_CALL) &&
           source->check_before < 0 && (source->jumps_back || (needs_check && source->accesses)) &&
           source->region.kind == REGION_STABLE && instruction->target >= source->region.start &&
           instruction->target < source->region.end;
}

/* Ends the region before the first page that cannot be read, if that is among the next bytes. */
static bool stop_at_unreadable(struct source *source, struct cache *cache, uint64_t bytes)
{
    uint64_t next_page = (source->end | (PAGE_BYTES - 1)) + 1;
    if (source->end + bytes > next_page && next_page < source->region.end &&
        !modes_allow_reading(cache, next_page))
        source->region.end = next_page;
    return modes_allow_reading(cache, source->end);
}

enum burst_ending source_read(struct source *source, struct cache *cache, uint64_t start,
                              enum mode mode)
{
    source->count = source->accesses = source->used = 0;
    source->check_before = -1;
    source->jumps_back = false;
    bool needs_check = mode == MODE_LOGGING && !cache->trace.tag_code;
    source->end = start;
    if (!regions_find(start, &source->region) ||
        !stop_at_unreadable(source, cache, MAX_VERIFIED_BYTES))
        return ENDED_UNKNOWN_CODE;
    bool changing = source->region.kind == REGION_CHANGING;
    for (uint64_t at = 0; changing && at < MAX_VERIFIED_BYTES && start + at < source->region.end;
         at++)
        source->copy[at] = ((const volatile uint8_t *)start)[at];

    while (source->count + logs_fetches() < MAX_BLOCK && source->end < source->region.end) {
        if (!stop_at_unreadable(source, cache, MAX_INSTRUCTION_BYTES))
            return ENDED_UNKNOWN_CODE;
        if (source->region.has_sequences && regions_begins_sequence(source->end))
            return ENDED_RESTARTABLE_SEQUENCE;
        if (!read_instruction(source, cache->shapes, start, source->end))
            return ENDED_UNKNOWN_INSTRUCTION;
        consider_for_check(source);
        const struct instruction *instruction = &source->instructions[source->count++];
        source->jumps_back |= mode == MODE_COUNTING && instruction->kind == INSTRUCTION_JUMP &&
                              instruction->target <= instruction->pc;
        source->used |= instruction->used;
        source->accesses += instruction->access_count;
        source->end += instruction->length;
        /* The store that arms a sequence runs natively too: preempting the engine would undo it. */
        if (source->region.has_sequences && regions_begins_sequence(source->end))
            return ENDED_RESTARTABLE_SEQUENCE;
        if (goes_on_through(source, instruction, needs_check))
            source->end = instruction->target;
        else if (ends_block(instruction) || instruction->kind == INSTRUCTION_STRING ||
                 (changing && instruction->stores)) /* it may store to the next instruction */
            break;
    }
    return ENDED_AS_PLANNED;
}

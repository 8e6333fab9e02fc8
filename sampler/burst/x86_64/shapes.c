#include "sampler/burst/x86_64/shapes.h"

#include "sampler/system.h"

enum { LONGEST_SHAPE = 6 };

_Static_assert(sizeof(struct shape) == 64, "a shape fills one cache line");

static uint64_t key_of(uint64_t first_bytes, unsigned length)
{
    return first_bytes << (64 - 8 * length) | length;
}

static uint32_t hash_of(uint64_t key)
{
    return (uint32_t)((key ^ key >> 32) * 0x9e3779b97f4a7c15U >> 32);
}

static unsigned check_of(uint64_t key)
{
    return hash_of(key) >> 13 & 7;
}

static struct shape_place *place_of(struct shapes *shapes, uint64_t key)
{
    return &shapes->places[(hash_of(key) >> 16) % SHAPE_PLACES];
}

/* With a sign of 1, adds in what depends on the place and the displacement; -1 takes it out. */
static inline void displace(struct instruction *instruction, uint64_t sign)
{
    const uint8_t *first = instruction->bytes + instruction->shape_bytes;
    int32_t wide;
    __builtin_memcpy(&wide, first, sizeof wide);
    uint64_t change = instruction->displacement_bytes == 1 ? (uint64_t)(int8_t)*first
                      : instruction->displacement_bytes    ? (uint64_t)wide
                                                           : 0;
    bool is_relative =
        instruction->uses_rip | (ends_block(instruction) & (instruction->kind <= INSTRUCTION_LOOP));
    change += is_relative * (instruction->pc + instruction->length);
    instruction->target = is_relative * change;
    for (unsigned at = 0; at < MAX_ACCESSES; at++)
        instruction->accesses[at].displacement +=
            (int64_t)(!instruction->accesses[at].is_implied * sign * change);
}

static void remember(struct shapes *shapes, struct instruction instruction, uint64_t key)
{
    struct shape_place *place = place_of(shapes, key);
    if (!place->number && shapes->count == MAX_SHAPES)
        return;
    if (!place->number)
        place->number = (uint16_t)++shapes->count;
    place->check = check_of(key);
    struct shape *shape = &shapes->known[place->number - 1];
    shape->key = key;
    displace(&instruction, UINT64_MAX);
    __builtin_memcpy(shape->rest, (uint8_t *)(&instruction + 1) - sizeof shape->rest,
                     sizeof shape->rest);
}

static inline const struct shape *find(struct shapes *shapes, uint64_t first_bytes, unsigned length)
{
    uint64_t key = key_of(first_bytes, length);
    struct shape_place place = *place_of(shapes, key);
    return place.check == check_of(key) && place.number &&
                   shapes->known[place.number - 1].key == key
               ? &shapes->known[place.number - 1]
               : NULL;
}

/* Between bursts the program pushes the shapes out of the processor's cache, and each instruction
 * would wait for its own. In order they come back far faster, the commonest first. */
static void prefetch_some(struct shapes *shapes)
{
    enum { AT_ONCE = 16 * sizeof(struct shape), INTO_SECOND_LEVEL = 2 };
    if (shapes->prefetched >= offsetof(struct shapes, known) + shapes->count * sizeof(struct shape))
        return;
    for (size_t at = 0; at < AT_ONCE; at += sizeof(struct shape))
        __builtin_prefetch((const char *)shapes + shapes->prefetched + at, 0, INTO_SECOND_LEVEL);
    shapes->prefetched += AT_ONCE;
}

bool shapes_decode(struct shapes *shapes, struct instruction *instruction, uint64_t pc,
                   const uint8_t *bytes, size_t available)
{
    /* The page after an instruction may be past the end of its file. */
    if (available < MAX_INSTRUCTION_BYTES ||
        (uintptr_t)bytes % PAGE_BYTES > PAGE_BYTES - MAX_INSTRUCTION_BYTES)
        return decode(instruction, pc, bytes, available);
    prefetch_some(shapes);
    uint64_t first_bytes;
    __builtin_memcpy(&first_bytes, bytes, sizeof first_bytes);
    const struct shape *shape = NULL;
    for (unsigned length = 1; !shape && length <= LONGEST_SHAPE; length++)
        shape = find(shapes, first_bytes, length);
    if (shape) {
        __builtin_memcpy((uint8_t *)(instruction + 1) - sizeof shape->rest, shape->rest,
                         sizeof shape->rest);
        instruction->pc = pc;
        instruction->bytes = bytes;
        displace(instruction, 1);
        return true;
    }
    if (!decode(instruction, pc, bytes, available))
        return false;
    if (instruction->shape_bytes && instruction->shape_bytes <= LONGEST_SHAPE)
        remember(shapes, *instruction, key_of(first_bytes, instruction->shape_bytes));
    return true;
}

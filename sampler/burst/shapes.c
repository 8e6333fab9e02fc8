#include "sampler/burst/shapes.h"

#include "sampler/system.h"

enum { LONGEST_SHAPE = 6 };

static uint64_t key_of(uint64_t first_bytes, unsigned length)
{
    return first_bytes << (64 - 8 * length) | length;
}

static uint32_t hash_of(uint64_t key)
{
    return (uint32_t)((key ^ key >> 32) * 0x9e3779b97f4a7c15U >> 32);
}

static struct shape_place *place_of(struct shapes *shapes, uint64_t key)
{
    return &shapes->places[(hash_of(key) >> 16) % SHAPE_PLACES];
}

static int64_t displacement_of(const struct instruction *instruction)
{
    const uint8_t *first = instruction->bytes + instruction->shape_bytes;
    int32_t wide = 0;
    if (instruction->displacement_bytes == sizeof wide)
        __builtin_memcpy(&wide, first, sizeof wide);
    return instruction->displacement_bytes == 1 ? (int8_t)*first : wide;
}

/* With a sign of 1, adds in what depends on the place and the displacement; -1 takes it out. */
static void displace(struct instruction *instruction, int sign)
{
    bool is_direct = ends_block(instruction) && instruction->kind <= INSTRUCTION_LOOP;
    uint64_t change = (uint64_t)displacement_of(instruction);
    if (is_direct || instruction->uses_rip) {
        change += instruction->pc;
        instruction->target += (uint64_t)sign * change;
    }
    for (unsigned at = 0; at < instruction->access_count; at++)
        if (!instruction->accesses[at].is_implied)
            instruction->accesses[at].displacement += sign * (int64_t)change;
}

static void remember(struct shapes *shapes, const struct instruction *instruction, uint64_t key)
{
    struct shape_place *place = place_of(shapes, key);
    if (!place->number && shapes->count == MAX_SHAPES)
        return;
    if (!place->number)
        place->number = (uint16_t)++shapes->count;
    place->check = (uint16_t)hash_of(key);
    struct shape *shape = &shapes->known[place->number - 1];
    *shape = (struct shape){key, *instruction};
    displace(&shape->instruction, -1);
}

bool shapes_decode(struct shapes *shapes, struct instruction *instruction, uint64_t pc,
                   const uint8_t *bytes, size_t available)
{
    /* The page after an instruction may be past the end of its file. */
    uint64_t first_bytes;
    if (available < MAX_INSTRUCTION_BYTES ||
        (uintptr_t)bytes % PAGE_BYTES > PAGE_BYTES - sizeof first_bytes)
        return decode(instruction, pc, bytes, available);
    __builtin_memcpy(&first_bytes, bytes, sizeof first_bytes);
    for (unsigned length = 1; length <= LONGEST_SHAPE; length++) {
        uint64_t key = key_of(first_bytes, length);
        struct shape_place place = *place_of(shapes, key);
        if (place.check == (uint16_t)hash_of(key) && place.number &&
            shapes->known[place.number - 1].key == key) {
            *instruction = shapes->known[place.number - 1].instruction;
            instruction->pc = pc;
            instruction->bytes = bytes;
            displace(instruction, 1);
            return true;
        }
    }
    if (!decode(instruction, pc, bytes, available))
        return false;
    if (instruction->shape_bytes && instruction->shape_bytes <= LONGEST_SHAPE)
        remember(shapes, instruction, key_of(first_bytes, instruction->shape_bytes));
    return true;
}

#include "sampler/burst/x86_64/gathers.h"

#include "sampler/burst/implied.h"
#include "sampler/burst/x86_64/decode.h"
#include "sampler/burst/x86_64/processor.h"

/* Reads four bytes that XSAVE stored. A part in its initial state is zero, and was not written. */
static uint32_t saved_word(const struct slot *slot, int state, size_t offset)
{
    enum { IN_USE_OFFSET = 512 };
    uint32_t word = 0;
    if (slot->machine.vectors[IN_USE_OFFSET] >> state & 1)
        __builtin_memcpy(&word, slot->machine.vectors + processor.state_offsets[state] + offset,
                         sizeof word);
    return word;
}

static uint32_t vector_word(const struct slot *slot, size_t vector, size_t offset)
{
    if (vector >= 16)
        return saved_word(slot, STATE_ZMM_16, (vector - 16) * 64 + offset);
    if (offset >= 32)
        return saved_word(slot, STATE_ZMM_HIGH, vector * 32 + offset - 32);
    return saved_word(slot, offset >= 16 ? STATE_YMM_HIGH : STATE_XMM, vector * 16 + offset % 16);
}

static bool lane_is_active(const struct slot *slot, const struct gather *gather, size_t lane)
{
    if (gather->mask_is_vector)
        return vector_word(slot, gather->mask, (lane + 1) * gather->element_bytes - 4) >> 31;
    return saved_word(slot, STATE_MASKS, gather->mask * sizeof(uint64_t)) >> lane & 1;
}

static uint64_t lane_address(const struct slot *slot, const struct gather *gather, size_t lane)
{
    const struct address *address = &gather->address;
    size_t offset = lane * gather->index_bytes;
    uint32_t low = vector_word(slot, address->index, offset);
    uint64_t index = gather->index_bytes == 4
                         ? (uint64_t)(int32_t)low
                         : low | (uint64_t)vector_word(slot, address->index, offset + 4) << 32;
    uint64_t sum = (address->base == NO_REGISTER ? 0 : slot->cpu.registers[address->base]) +
                   (index << address->scale_shift) + (uint64_t)address->displacement;
    return (address->narrow ? (uint32_t)sum : sum) +
           (address->segment == SEGMENT_FS   ? slot->machine.fs_base
            : address->segment == SEGMENT_GS ? slot->machine.gs_base
                                             : 0);
}

bool log_gather(struct slot *slot, const struct exit *exit, enum burst_ending *ending)
{
    struct gather gather;
    if (!decode_gather(&gather, (const uint8_t *)exit->pc, MAX_INSTRUCTION_BYTES))
        return true;
    for (size_t lane = 0; lane < gather.lanes; lane++)
        if (lane_is_active(slot, &gather, lane) &&
            !log_implied(slot, lane_address(slot, &gather, lane), exit->tag, ending))
            return false;
    return true;
}

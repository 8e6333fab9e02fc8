/* Moves the registers between translated code and the slot, and serves special instructions. */
#include "sampler/burst/machine.h"
#include "sampler/burst/x86_64/gathers.h"
#include "sampler/burst/x86_64/marks.h"
#include "sampler/burst/x86_64/modes.h"
#include "sampler/burst/x86_64/processor.h"

void machine_go_to_code(struct slot *slot, uint32_t code, int pending, unsigned placement)
{
    slot->machine.out_rcx = slot->cpu.registers[RCX];
    slot->machine.saved_log = slot->log - (uint64_t)pending * sizeof(uint64_t);
    slot->machine.out_r11 =
        placement & MARK_R11_LIVE ? slot->cpu.registers[R11] : slot->machine.saved_log;
    slot->machine.resume = (uintptr_t)cache_code(&slot->cache, code);
    slot->machine.movable = processor.movable;
}

void machine_take_exit(struct slot *slot, const struct exit *exit)
{
    if (exit->placement & MARK_R10_LIVE)
        slot->cpu.registers[R10] = slot->machine.exit_r10;
    if (exit->placement & MARK_R11_LIVE)
        slot->cpu.registers[R11] = slot->machine.exit_r11;
    slot->log = exit->placement & MARK_LOG_SAVED ? slot->machine.saved_log : slot->machine.exit_r11;
    slot->log += (uint64_t)exit->pending * sizeof(uint64_t);
    if (exit->kind == EXIT_STRING) {
        slot->string.end_source = slot->cpu.registers[RSI];
        slot->string.end_destination = slot->cpu.registers[RDI];
    }
}

/* False if the program is changing its state to one in which the engine cannot run. */
static bool can_follow(struct slot *slot, const struct exit *exit)
{
    switch (exit->kind) {
    case EXIT_POP_FLAGS:
        return !(*(const uint64_t *)slot->cpu.registers[RSP] & FLAGS_UNTRACEABLE);
    case EXIT_RESTORE_STATE:
        return !processor.has_keys || !(slot->cpu.registers[RAX] >> STATE_KEYS & 1);
    case EXIT_WRITE_KEYS:
        return modes_write_keys(slot);
    case EXIT_NEW_SEGMENT:
        modes_read_segments(slot);
        return true;
    default:
        return true;
    }
}

bool machine_serve(struct slot *slot, const struct exit *exit, enum burst_ending *ending)
{
    if (!can_follow(slot, exit)) {
        *ending = ENDED_UNKNOWN_INSTRUCTION;
        return false;
    }
    return exit->kind != EXIT_GATHER || log_gather(slot, exit, ending);
}

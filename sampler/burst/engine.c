#include "sampler/burst/engine.h"

#include "sampler/burst/implied.h"
#include "sampler/burst/machine.h"
#include "sampler/burst/meter.h"
#include "sampler/burst/system_calls.h"
#include "sampler/burst/translate.h"
#include "sampler/debug.h"

void engine_leave(struct slot *slot, enum burst_ending ending)
{
    if (ending != ENDED_AS_PLANNED)
        agent_debug(AGENT_BURST_CUT_SHORT, slot->cpu.pc, ending, slot->cpu.registers[0]);
    if (slot->burst.active)
        burst_end(slot, ending);
    slot->cpu.pc = host_native_pc(slot->cpu.pc);
    machine_go_native(slot);
}

/* False if code has been unmapped meanwhile, which may be the code to go to. */
static bool go_to_code(struct slot *slot, uint32_t code, int pending, unsigned placement)
{
    machine_go_to_code(slot, code, pending, placement);
    slot->limit = burst_limit(slot);
    return !slot->stale;
}

/* Goes on at the program's pc. `from` is the exit that led here, if it can be linked. */
static void dispatch(struct slot *slot, const struct exit *from)
{
    struct cache *cache = &slot->cache;
    enum burst_ending ending = ENDED_AS_PLANNED;
    const struct block *block;
    do {
        uint32_t generation = cache->generation;
        if ((slot->stale && atomic_exchange(&slot->stale, false)) || machine_distrusts(cache))
            cache_empty(cache);
        if (!cache_reserve(cache)) {
            engine_leave(slot, ENDED_NO_MEMORY);
            return;
        }
        uint32_t code_before = cache->areas[AREA_CODE].used;
        block = translate(slot, generation == cache->generation ? from : NULL, &ending);
        slot->burst.after_translation = cache->areas[AREA_CODE].used != code_before;
    } while (block && !go_to_code(slot, block->code, block->lag, block->placement));
    if (!block)
        engine_leave(slot, ending);
}

static void begin(struct slot *slot)
{
    if (slot->burst.active)
        burst_end(slot, ENDED_ASLEEP);
    if (!sender_is_open() || !host_allows_burst()) {
        engine_leave(slot, ENDED_AS_PLANNED);
        return;
    }
    machine_begin_burst(slot);
    burst_begin(slot, slot->holder);
    dispatch(slot, NULL);
}

static struct exit take_exit(struct slot *slot)
{
    const struct exit *exits = (const struct exit *)slot->cache.areas[AREA_EXITS].start;
    struct exit exit = exits[slot->exit - EXIT_FIRST_OF_BLOCKS];
    slot->cpu.pc = exit.pc;
    machine_take_exit(slot, &exit);
    return exit;
}

static void return_from_gate(struct slot *slot)
{
    struct thread *thread = slot->holder;
    thread->in_slot = true;
    thread->in_gate = false;
    slot->cpu.pc = thread->next;
    machine_return_from_gate(slot);
}

/* Does the work that an exit stands for; false if the burst ends here. */
static bool serve(struct slot *slot, const struct exit *exit, enum burst_ending *ending)
{
    /* A probe's pace is checked on every entry, since it empties its log on each. It may end in
     * the middle of a string, and the log then begins there. */
    if (!sender_is_open() || (slot->burst.mode == MODE_COUNTING && !burst_drain(slot, ending)) ||
        (slot->string.operands && !log_string(slot, ending)) ||
        (slot->log >= burst_limit(slot) && !burst_drain(slot, ending)))
        return false;
    return !burst_is_over_budget(slot) && (!exit || machine_serve(slot, exit, ending));
}

static void go_on(struct slot *slot, const struct exit *exit)
{
    if (exit && exit->kind == EXIT_SYSTEM_CALL) {
        if (trace_system_call(slot))
            dispatch(slot, NULL);
    } else if (!exit || exit->kind == EXIT_BRANCH || exit->kind == EXIT_CODE_CHANGED) {
        dispatch(slot, exit);
    } else if (exit->kind == EXIT_WRITE_KEYS ||
               !go_to_code(slot, exit->code, exit->pending, exit->placement)) {
        dispatch(slot, NULL);
    }
}

void engine_run(struct slot *slot)
{
    if (slot->exit == EXIT_BEGIN) {
        slot->string.operands = 0;
        begin(slot);
        return;
    }
    if (slot->exit == EXIT_ABANDON) {
        slot->stale = true;
        engine_leave(slot, ENDED_UNKNOWN_CODE);
        return;
    }
    struct exit taken = {0};
    const struct exit *exit = slot->exit >= EXIT_FIRST_OF_BLOCKS ? &taken : NULL;
    if (exit)
        taken = take_exit(slot);
    else if (slot->exit == EXIT_AFTER_GATE)
        return_from_gate(slot);
    meter_stretch(slot, exit || slot->exit == EXIT_LOOKUP || slot->exit == EXIT_INTERRUPTED,
                  string_accesses(&slot->string));

    enum burst_ending ending = ENDED_AS_PLANNED;
    enum mode mode = slot->burst.mode;
    if (!serve(slot, exit, &ending))
        engine_leave(slot, ending);
    else
        go_on(slot, mode == slot->burst.mode ? exit : NULL);
}

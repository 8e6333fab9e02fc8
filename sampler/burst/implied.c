#include "sampler/burst/implied.h"

#include <sys/param.h>

#include "sampler/burst/meter.h"
#include "sampler/sender.h"

static void append(struct slot *slot, uint64_t address, uint64_t tag)
{
    if (slot->burst.mode == MODE_LOGGING)
        *(uint64_t *)slot->log = (address & ADDRESS_MASK) | tag << TAG_SHIFT;
    slot->log += sizeof(uint64_t);
}

static bool drain_if_full(struct slot *slot, enum burst_ending *ending)
{
    return slot->burst.mode == MODE_COUNTING || slot->log < burst_limit(slot) ||
           burst_drain(slot, ending);
}

bool log_implied(struct slot *slot, uint64_t address, uint64_t tag, enum burst_ending *ending)
{
    append(slot, address, tag);
    return drain_if_full(slot, ending);
}

static uint64_t element_bytes(const struct string_run *run)
{
    return run->operands >> STRING_ELEMENT_SHIFT & 0xff;
}

static uint64_t lines_between(uint64_t from, uint64_t to, uint64_t element)
{
    unsigned shift = sender.settings.line_shift;
    if (from == to)
        return 0;
    return from < to ? ((to - element) >> shift) - (from >> shift) + 1
                     : (from >> shift) - ((to + element) >> shift) + 1;
}

uint64_t string_accesses(const struct string_run *run)
{
    uint64_t element = element_bytes(run);
    return (run->operands & STRING_HAS_SOURCE ? lines_between(run->source, run->end_source, element)
                                              : 0) +
           (run->operands & STRING_HAS_DESTINATION
                ? lines_between(run->destination, run->end_destination, element)
                : 0);
}

struct walk {
    uint64_t at, left; /* the next element, and the bytes from there to the end */
    uint64_t done, tag;
};

static struct walk walk_between(uint64_t from, uint64_t to, bool used, uint64_t skipped_bytes)
{
    uint64_t bytes = !used ? 0 : from < to ? to - from : from - to;
    return (struct walk){from < to ? from + skipped_bytes : from - skipped_bytes,
                         bytes - MIN(bytes, skipped_bytes), 0, 0};
}

/* Moves on to the first element that begins in another line. */
static void step_to_next_line(struct walk *walk, uint64_t element, bool backwards)
{
    uint64_t line = (uint64_t)1 << sender.settings.line_shift, offset = walk->at & (line - 1);
    uint64_t bytes = ((backwards ? offset + 1 : line - offset) + element - 1) & -element;
    walk->at += backwards ? -bytes : bytes;
    walk->left -= MIN(bytes, walk->left);
    walk->done += bytes;
}

/* After their first lines, the operands take turns and each moves by a line. */
static void log_whole_lines(struct slot *slot, struct walk *first, struct walk *second,
                            uint64_t room, bool backwards)
{
    unsigned shift = sender.settings.line_shift, operands = second->left ? 2 : 1;
    uint64_t lines = MIN(MIN(first->left, second->left ?: first->left) >> shift, room / operands);
    uint64_t step = (backwards ? UINT64_MAX : 1) << shift, *entry = (uint64_t *)slot->log;
    uint64_t one = (first->at & ADDRESS_MASK) | first->tag << TAG_SHIFT;
    uint64_t other = (second->at & ADDRESS_MASK) | second->tag << TAG_SHIFT;
    for (uint64_t left = lines; left; left--, one += step, other += step, entry += operands) {
        entry[1] = other;
        entry[0] = one;
    }
    slot->log = (uintptr_t)entry;
    for (struct walk *walk = first; operands--; walk = second)
        *walk = (struct walk){walk->at + lines * step, walk->left - (lines << shift),
                              walk->done + (lines << shift), walk->tag};
}

bool log_string(struct slot *slot, enum burst_ending *ending)
{
    struct string_run run = slot->string;
    slot->string.operands = 0;
    uint64_t accesses = string_accesses(&run) - run.counted;
    if (!accesses || slot->burst.mode == MODE_COUNTING)
        return true;
    bool reads = run.operands & STRING_HAS_SOURCE, uses = run.operands & STRING_HAS_DESTINATION;
    uint64_t skipped_bytes = run.counted >> (reads && uses) << sender.settings.line_shift;
    struct walk source = walk_between(run.source, run.end_source, reads, skipped_bytes);
    struct walk destination =
        walk_between(run.destination, run.end_destination, uses, skipped_bytes);
    bool backwards = reads ? run.end_source < run.source : run.end_destination < run.destination;
    source.tag = run.operands >> STRING_TAG_SHIFT;
    destination.tag = source.tag + 1;
    while (source.left || destination.left) {
        uint64_t limit = burst_limit(slot), began = slot->log;
        while ((source.left || destination.left) && slot->log < limit) {
            bool source_first =
                source.left && (!destination.left || source.done <= destination.done);
            struct walk *walk = source_first ? &source : &destination;
            struct walk *other = source_first ? &destination : &source;
            if (walk->done && (other->done || !other->left))
                log_whole_lines(slot, walk, other, (limit - slot->log) / sizeof(uint64_t) - 1,
                                backwards);
            if (!walk->left)
                continue;
            append(slot, walk->at, walk->tag);
            step_to_next_line(walk, element_bytes(&run), backwards);
        }
        meter_logging(&slot->burst, run.ns * ((slot->log - began) / sizeof(uint64_t)) / accesses);
        if (!drain_if_full(slot, ending))
            return false;
    }
    return true;
}

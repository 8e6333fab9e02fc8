#include "sampler/burst/aarch64/borrow.h"

enum { HELPERS = (1 << LOG_POINTER) - 1 }; /* a mark can name these */

/* The base comes last, since the others are moved through it. */
static const struct {
    unsigned reg, mark;
} borrowed[] = {
    {SCRATCH, MARK_SCRATCH_LENT}, {LOG_POINTER, MARK_POINTER_LENT}, {BASE, MARK_BASE_LENT}};

enum { BORROWED_COUNT = sizeof borrowed / sizeof *borrowed };

static unsigned marks_for(uint32_t used)
{
    unsigned marks = 0;
    for (unsigned at = 0; at < BORROWED_COUNT; at++)
        marks |= used >> borrowed[at].reg & 1 ? borrowed[at].mark : 0;
    return marks;
}

bool can_lend(uint32_t used)
{
    return ~used & HELPERS;
}

static void choose_helper(struct writer *writer, uint32_t used, unsigned lent)
{
    writer->now.helper = lent & MARK_SCRATCH_LENT ? (unsigned)__builtin_ctz(~used) : SCRATCH;
    if (writer->now.helper != SCRATCH)
        emit(writer, a64_store(writer->now.helper, BASE, offsetof(struct slot, machine.spill)));
}

void write_lend(struct writer *writer, uint32_t used)
{
    unsigned wanted = marks_for(used);
    if (writer->now.state & MARK_BASE_LENT &&
        (wanted & ~writer->now.state || used >> writer->now.helper & 1))
        write_take_back(writer);
    unsigned added = wanted & ~writer->now.state;
    if (added & MARK_POINTER_LENT) {
        emit(writer, a64_store(LOG_POINTER, BASE, offsetof(struct slot, machine.saved_log)));
        write_state(writer, MARK_LOG_SAVED, 0);
    }
    if (added & MARK_BASE_LENT)
        choose_helper(writer, used, wanted | writer->now.state);
    for (unsigned at = 0; at < BORROWED_COUNT; at++)
        if (added & borrowed[at].mark)
            emit(writer, a64_load(borrowed[at].reg, BASE, home_of(borrowed[at].reg)));
    write_state(writer, added, 0);
}

void write_take_back(struct writer *writer)
{
    unsigned state = writer->now.state, base = state & MARK_BASE_LENT ? writer->now.helper : BASE;
    if (!is_borrowed(base)) {
        writer->now.spilled = base;
        write_state(writer, MARK_SPILLED, 0);
    }
    if (state & (MARK_BASE_LENT | MARK_BASE_LOST))
        emit_page_address(writer, base, writer->slot);
    for (unsigned at = 0; at < BORROWED_COUNT; at++)
        if (state & borrowed[at].mark)
            emit(writer, a64_store(borrowed[at].reg, base, home_of(borrowed[at].reg)));
    write_state(writer, 0, MARK_LENT | MARK_BASE_LOST | MARK_VERIFYING);
    if (base != BASE)
        emit(writer, a64_move(BASE, base));
    if (!is_borrowed(base))
        emit(writer, a64_load(base, BASE, offsetof(struct slot, machine.spill)));
    if (state & MARK_LOG_SAVED)
        emit(writer, a64_load(LOG_POINTER, BASE, offsetof(struct slot, machine.saved_log)));
    write_state(writer, 0, MARK_SPILLED | MARK_LOG_SAVED);
}

unsigned write_value(struct writer *writer, unsigned reg, unsigned spare)
{
    if (!is_borrowed(reg))
        return reg;
    emit(writer, a64_load(spare, BASE, home_of(reg)));
    if (spare == BASE)
        write_state(writer, MARK_BASE_LOST, 0);
    return spare;
}

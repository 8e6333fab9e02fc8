/* Writes code at the end of the cache, together with the marks from which the program's own state
 * can be rebuilt at every instruction of it. */
#ifndef SAMPLER_BURST_AARCH64_WRITER_H
#define SAMPLER_BURST_AARCH64_WRITER_H

#include "sampler/burst/aarch64/emit.h"
#include "sampler/burst/aarch64/marks.h"
#include "sampler/burst/aarch64/source.h"
#include "sampler/burst/slot.h"

/* What holds at one place in the code. */
struct position {
    uint64_t pc;
    int pending; /* entries from the log pointer to the end of what has been executed */
    int logged;  /* the same, with those of instructions that are still to run */
    unsigned state, spilled;
    unsigned helper; /* the register that will find the slot again, while its base is lent */
};

/* A conditional branch out of the block. It reaches only a stub at the block's end. */
struct side_exit {
    uint32_t *branch;
    struct position position;
    enum exit_kind kind;
};

struct literal {
    uint32_t *load;
    uint64_t value;
};

struct writer {
    struct slot *slot;
    enum mode mode;
    uint32_t *at;
    struct position now;
    struct mark *last; /* the mark in force */
    bool is_tagged;    /* the block has logged its first entry */
    unsigned side_exit_count, literal_count;
    struct side_exit side_exits[MAX_BLOCK + 2];
    struct literal literals[3 * MAX_BLOCK + 1];
};

void writer_begin(struct writer *writer, struct slot *slot);
/* Writes the literals, and makes the code fit to run. */
void writer_end(struct writer *writer);

static inline void emit(struct writer *writer, uint32_t word)
{
    *writer->at++ = word;
}

static inline void emit_branch(struct writer *writer, uint32_t word, const void *target)
{
    emit(writer, a64_aim(word, writer->at, target));
}

static inline uint32_t writer_offset(const struct writer *writer)
{
    return (uint32_t)((uint8_t *)writer->at - cache_code(&writer->slot->cache, 0));
}

/* In one instruction, so that no signal finds half of it in a register of the program's. */
void emit_constant(struct writer *writer, unsigned reg, uint64_t value);
void emit_page_address(struct writer *writer, unsigned reg, const void *page);

/* Records that `writer->now` holds from here on. */
void write_mark(struct writer *writer);
void write_state(struct writer *writer, unsigned set, unsigned cleared);
/* An instruction that made so many entries has run, and the program is at `next`. */
void write_executed(struct writer *writer, int entries, uint64_t next);
/* Copies the instruction at the writer's pc. */
void write_copy(struct writer *writer, uint32_t word, int entries);

#endif

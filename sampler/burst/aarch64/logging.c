#include "sampler/burst/aarch64/logging.h"

#include "protocol/excerpts.h"
#include "sampler/burst/aarch64/borrow.h"
#include "sampler/burst/aarch64/processor.h"
#include "sampler/burst/fetches.h"

int entries_of(const struct source *source, const struct instruction *instruction)
{
    /* The profiler's own never count. */
    return source->region.kind != REGION_OWN &&
           (logs_fetches() || instruction->access.form != ADDRESS_NONE);
}

/* These three return the register that holds the result. */

static unsigned write_sum(struct writer *writer, unsigned base, int32_t offset)
{
    int32_t parts[] = {offset - offset % 4096, offset % 4096};
    for (int at = 0; at < 2; at++)
        if (parts[at]) {
            emit(writer, a64_add(SCRATCH, base, parts[at]));
            base = SCRATCH;
        }
    return base;
}

/* Threads may differ in the length of their vectors, so that is left to run time. */
static unsigned write_scalable_sum(struct writer *writer, unsigned base, int32_t eighths)
{
    enum { MOST = 31 };
    for (; eighths; base = SCRATCH) {
        bool is_small = eighths >= -MOST && eighths <= MOST;
        int count = is_small ? eighths : eighths / 8;
        count = count > MOST ? MOST : count < -MOST ? -MOST : count;
        emit(writer, a64_add_vectors(SCRATCH, base, count, is_small));
        eighths -= is_small ? count : 8 * count;
    }
    return base;
}

static unsigned write_address(struct writer *writer, const struct access *access)
{
    unsigned base = write_value(writer, access->base, SCRATCH);
    switch (access->form) {
    case ADDRESS_INDEXED: {
        unsigned index = write_value(writer, access->index, base == SCRATCH ? BASE : SCRATCH);
        emit(writer, a64_add_extended(SCRATCH, base, index, access->extend, access->shift));
        return SCRATCH;
    }
    case ADDRESS_SCALABLE:
        return write_scalable_sum(writer, base, access->offset);
    case ADDRESS_SIGNED:
        emit(writer, a64_add(SCRATCH, base, 0));
        emit(writer, a64_strip_signature(SCRATCH));
        return write_sum(writer, SCRATCH, access->offset);
    case ADDRESS_BLOCK:
        emit(writer,
             a64_keep_bits(SCRATCH, base, processor.zeroed_shift, 64 - processor.zeroed_shift));
        return SCRATCH;
    default:
        return write_sum(writer, base, access->offset);
    }
}

static uint8_t operand_of(const struct access *access)
{
    if (logs_fetches())
        return operand_make(INSTRUCTION_BYTES, false);
    unsigned bytes =
        access->is_scalable ? access->size * processor_vector_bytes() / 8 : access->size;
    return operand_make(access->form == ADDRESS_BLOCK ? 1U << processor.zeroed_shift : bytes,
                        access->writes);
}

uint16_t add_tagged_site(struct cache *cache, uint64_t pc, uint8_t operand)
{
    uint64_t tag = cache->areas[AREA_TAGS].used / sizeof(struct tag);
    *(struct tag *)cache_push(cache, AREA_TAGS, sizeof(struct tag)) =
        (struct tag){.site = cache->areas[AREA_SITES].used / sizeof(uint64_t)};
    cache_add_site(cache, pc | tag << TAG_SHIFT, operand);
    return (uint16_t)tag;
}

/* A block has one way in and its accesses come in one order, so one tag serves them all. */
static uint16_t add_site(struct writer *writer, const struct instruction *instruction)
{
    struct cache *cache = &writer->slot->cache;
    uint8_t operand = operand_of(&instruction->access);
    if (writer->is_tagged) {
        cache_add_site(cache, instruction->pc, operand);
        return 0;
    }
    writer->is_tagged = true;
    return add_tagged_site(cache, instruction->pc, operand);
}

/* The processor ignores a pointer's top byte, and a program may keep anything there. So every entry
 * has its top bits replaced, by the block's tag or by zeros. */
static void write_entry(struct writer *writer, const struct instruction *instruction)
{
    uint16_t tag = add_site(writer, instruction);
    write_take_back(writer);
    if (logs_fetches() || instruction->access.form == ADDRESS_LITERAL) {
        uint64_t address = logs_fetches() ? instruction->pc : instruction->target;
        emit_constant(writer, SCRATCH, (address & ADDRESS_MASK) | (uint64_t)tag << TAG_SHIFT);
    } else {
        unsigned reg = write_address(writer, &instruction->access);
        if (reg != SCRATCH && reg != STACK_POINTER && !tag) {
            emit(writer, a64_keep_bits(SCRATCH, reg, 0, TAG_SHIFT));
        } else {
            if (reg != SCRATCH)
                emit(writer, a64_add(SCRATCH, reg, 0));
            emit(writer, a64_replace_16_bits(SCRATCH, tag, TAG_SHIFT));
        }
    }
    emit(writer, a64_store(SCRATCH, LOG_POINTER, (unsigned)writer->now.logged * sizeof(uint64_t)));
    write_take_back(writer);
}

void write_log(struct writer *writer, const struct source *source,
               const struct instruction *instruction)
{
    if (!entries_of(source, instruction))
        return;
    if (writer->mode == MODE_LOGGING)
        write_entry(writer, instruction);
    writer->now.logged++;
}

void write_catch_up(struct writer *writer)
{
    write_take_back(writer);
    if (!writer->now.logged)
        return;
    emit(writer, a64_add(LOG_POINTER, LOG_POINTER, writer->now.logged * (int)sizeof(uint64_t)));
    writer->now.pending -= writer->now.logged;
    writer->now.logged = 0;
    write_mark(writer);
}

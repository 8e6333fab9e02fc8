#include "sampler/burst/x86_64/logging.h"

#include "sampler/burst/x86_64/borrow.h"

/* With a block of MAX_BLOCK instructions and MOST_LAG, this must fit in LOG_SLACK. */
enum { MOST_UNDER_A_TAG = 112 };

static bool is_borrowed(unsigned reg)
{
    return reg == SCRATCH || reg == LOG_POINTER;
}

static void emit_offset(struct emitter *out, const struct address *address, unsigned base,
                        unsigned index)
{
    emit_memory(out, address->narrow ? REX : REX_WIDE, OP_LEA, SCRATCH, base, index,
                address->scale_shift, (int32_t)address->displacement);
}

/* Puts the address, less any segment's base, in the scratch register. */
static void write_offset(struct writer *writer, const struct address *address)
{
    struct emitter *out = &writer->out;
    uint64_t *saved = writer->slot->cpu.registers;
    unsigned base = address->base, index = address->index;
    bool had_r10 = writer->now.state & MARK_R10_LIVE;
    borrow_scratch(writer);
    if (address->index_is_al) {
        EMIT(out, 0x44, 0x0f, 0xb6, 0xd0); /* movzx r10d, al */
        emit_offset(out, address, base, SCRATCH);
    } else if (base == NO_REGISTER && index == NO_REGISTER) {
        uint64_t whole = (uint64_t)address->displacement;
        emit_constant(out, SCRATCH, address->narrow ? (uint32_t)whole : whole);
    } else if (is_borrowed(base) && is_borrowed(index) && base != index) {
        write_spill(writer, RAX);
        emit_near(out, OP_LOAD, RAX, &saved[base]);
        emit_near(out, OP_LOAD, SCRATCH, &saved[index]);
        emit_offset(out, address, RAX, SCRATCH);
        write_unspill(writer);
    } else {
        unsigned borrowed = is_borrowed(base) ? base : index;
        if (is_borrowed(borrowed) && !(borrowed == R10 && had_r10))
            emit_near(out, OP_LOAD, SCRATCH, &saved[borrowed]);
        if (is_borrowed(base) && index == NO_REGISTER && !address->displacement && !address->narrow)
            return;
        emit_offset(out, address, is_borrowed(base) ? SCRATCH : base,
                    is_borrowed(index) ? SCRATCH : index);
    }
}

unsigned write_address(struct writer *writer, const struct address *address)
{
    struct emitter *out = &writer->out;
    bool indexed = address->index != NO_REGISTER || address->index_is_al;
    bool simple = !indexed && !address->narrow && !is_borrowed(address->base);
    borrow_log_pointer(writer);
    if (address->segment == SEGMENT_NONE) {
        if (simple && !address->displacement && address->base != NO_REGISTER)
            return address->base;
        write_offset(writer, address);
        return SCRATCH;
    }
    const uint64_t *segment = address->segment == SEGMENT_FS ? &writer->slot->machine.fs_base
                                                             : &writer->slot->machine.gs_base;
    if (simple && fits_32((uint64_t)address->displacement)) {
        borrow_scratch(writer);
        emit_near(out, OP_LOAD, SCRATCH, segment);
        emit_offset(out, address, address->base, SCRATCH);
    } else {
        write_offset(writer, address);
        write_spill(writer, RAX);
        emit_near(out, OP_LOAD, RAX, segment);
        emit_sum(out, SCRATCH, RAX, SCRATCH);
        write_unspill(writer);
    }
    return SCRATCH;
}

static void add_site(struct cache *cache, uint64_t site, uint8_t operand)
{
    cache_add_site(cache, site, operand);
    cache->trace.untagged++;
}

uint16_t write_own_tag(struct writer *writer, uint64_t pc, uint8_t operand)
{
    struct cache *cache = &writer->slot->cache;
    uint64_t tag = cache->areas[AREA_TAGS].used / sizeof(struct tag);
    *(struct tag *)cache_push(cache, AREA_TAGS, sizeof(struct tag)) =
        (struct tag){.site = cache->areas[AREA_SITES].used / sizeof(uint64_t)};
    cache->trace.tag_code = cache->trace.untagged = 0;
    add_site(cache, pc | tag << TAG_SHIFT, operand);
    return (uint16_t)tag;
}

/* A trace has one way in and its accesses come in one order, so one tag serves them all. */
static void write_site(struct writer *writer, uint64_t pc, uint8_t operand)
{
    struct cache *cache = &writer->slot->cache;
    if (cache->trace.tag_code) {
        add_site(cache, pc, operand);
        return;
    }
    uint16_t tag = write_own_tag(writer, pc, operand);
    cache->trace.tag_code = writer_offset(writer);
    EMIT(&writer->out, 0x66); /* a 16-bit mov of the immediate that follows */
    emit_memory(&writer->out, REX, OP_STORE_CONSTANT, 0, LOG_POINTER, NO_REGISTER, 0,
                8 * writer->logged + TAG_SHIFT / 8);
    EMIT(&writer->out, tag & 0xff, tag >> 8);
}

static bool is_low_constant(const struct address *address)
{
    return address->base == NO_REGISTER && address->index == NO_REGISTER && !address->segment &&
           !address->narrow && fits_32((uint64_t)address->displacement);
}

static void write_entry(struct writer *writer, const struct instruction *instruction,
                        const struct address *address)
{
    borrow_log_pointer(writer);
    /* After a push the stack pointer is the address, which saves computing it. */
    if (writer->slot->cache.trace.tag_code && instruction->pushes &&
        !(instruction->used & BORROWED)) {
        writer->defers_push = true;
    } else if (is_low_constant(address)) {
        emit_based(&writer->out, OP_STORE_CONSTANT, 0, LOG_POINTER, 8 * writer->logged);
        emit_32(&writer->out, (uint32_t)address->displacement);
    } else {
        unsigned reg = write_address(writer, address);
        emit_based(&writer->out, OP_STORE, reg, LOG_POINTER, 8 * writer->logged);
    }
    write_site(writer, instruction->pc, address->operand);
}

void write_log(struct writer *writer, const struct instruction *instruction)
{
    for (unsigned at = 0; at < instruction->access_count; at++, writer->logged++)
        if (writer->mode == MODE_LOGGING)
            write_entry(writer, instruction, &instruction->accesses[at]);
}

void write_pushed(struct writer *writer, const struct instruction *instruction, uint64_t next)
{
    writer->now.state |= writer->defers_push ? MARK_PUSH_UNLOGGED : 0;
    write_executed(writer, instruction, next);
    if (!writer->defers_push)
        return;
    writer->defers_push = false;
    emit_based(&writer->out, OP_STORE, RSP, LOG_POINTER, 8 * (writer->logged - 1));
    write_state(writer, 0, MARK_PUSH_UNLOGGED);
}

static uint32_t sites_to_next_tag(const struct cache *cache, uint32_t first)
{
    const uint64_t *sites = (const uint64_t *)cache->areas[AREA_SITES].start;
    uint32_t end = first, count = cache->areas[AREA_SITES].used / sizeof *sites;
    while (end < count && !(sites[end] >> TAG_SHIFT))
        end++;
    return end - first;
}

/* A block after the trace's own tag is out, since the sites from there on are still growing. */
bool tag_can_cover(const struct cache *cache, const struct block *block)
{
    const struct trace *trace = &cache->trace;
    return !block->site ||
           (block->code < trace->tag_code &&
            trace->untagged + sites_to_next_tag(cache, block->site) <= MOST_UNDER_A_TAG);
}

void tag_cover(struct cache *cache, const struct block *block)
{
    const uint64_t *sites = (const uint64_t *)cache->areas[AREA_SITES].start + block->site;
    const uint8_t *operands = cache->areas[AREA_OPERANDS].start + block->site;
    for (uint32_t left = block->site ? sites_to_next_tag(cache, block->site) : 0; left; left--)
        add_site(cache, *sites++, *operands++);
}

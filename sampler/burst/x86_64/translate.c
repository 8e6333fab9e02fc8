#include "sampler/burst/translate.h"

#include "sampler/burst/x86_64/block.h"
#include "sampler/burst/x86_64/borrow.h"
#include "sampler/burst/x86_64/indirect.h"

static void begin_trace(struct cache *cache)
{
    uint32_t code = cache->areas[AREA_CODE].used;
    cache->trace = (struct trace){.begin = code, .peeled = code};
}

/* Removes the trace's last jump, so that the path which ran first needs none. If that path is the
 * conditional branch's, the two trade places first. */
static void fall_through(struct cache *cache, const struct exit *taken)
{
    struct trace *trace = &cache->trace;
    uint8_t *end = cache_code(cache, trace->end - JUMP_BYTES);
    if (taken->code == trace->branch_end) {
        int32_t distance;
        __builtin_memcpy(&distance, end + 1, sizeof distance);
        retarget(end, end + JUMP_BYTES + distance);
        end[-JUMP_BYTES] ^= 1;
        const struct arena *exits = &cache->areas[AREA_EXITS];
        ((struct exit *)(exits->start + exits->used))[-1].code = trace->branch_end;
    }
    cache->areas[AREA_CODE].used -= JUMP_BYTES;
}

static bool read_source(struct source *source, struct slot *slot, enum burst_ending *refusal)
{
    *refusal = source_read(source, &slot->cache, slot->cpu.pc, slot->burst.mode);
    return source->count;
}

static bool leads_straight_to(const struct exit *branch, const struct block *block)
{
    return !block->site && branch->pending == block->lag &&
           placement_serves(branch->placement, block->placement);
}

/* A loop's first turn began before anyone knew that it was one. Its second gets a copy of its own,
 * with no jump back into the first. */
static void begin_loop(struct cache *cache)
{
    cache->trace.peeled = cache->trace.begin;
    cache->trace.begin = cache->areas[AREA_CODE].used - JUMP_BYTES;
    cache->trace.tag_code = cache->trace.checked = 0;
}

static const struct block *link_branch(struct slot *slot, const struct exit *branch,
                                       enum burst_ending *refusal)
{
    struct cache *cache = &slot->cache;
    bool follows = branch->code == cache->trace.end || branch->code == cache->trace.branch_end;
    bool turns_back = follows && branch->pc <= cache->trace.last_pc;
    if (turns_back)
        cache->trace.peeled = cache->trace.begin;
    const struct block *block = follows
                                    ? find_joinable(cache, branch->pc, slot->burst.mode)
                                    : cache_find_block(cache, branch->pc, slot->burst.mode, true);
    if (block && leads_straight_to(branch, block)) {
        retarget(cache_code(cache, branch->code), way_into(cache, block));
        return block;
    }
    if (!follows)
        begin_trace(cache);
    else if (!block && turns_back)
        begin_loop(cache);
    struct source source;
    if (!block && !read_source(&source, slot, refusal))
        return NULL;
    if (follows)
        fall_through(cache, branch);
    struct writer writer;
    writer_begin(&writer, slot, branch);
    uint32_t start = writer_offset(&writer);
    if (block)
        write_join(&writer, block);
    else
        block = write_block(&writer, &source);
    writer_end(&writer);
    if (!follows)
        retarget(cache_code(cache, branch->code),
                 cache_code(cache, leads_straight_to(branch, block) ? block->code : start));
    return block;
}

const struct block *translate(struct slot *slot, const struct exit *from,
                              enum burst_ending *refusal)
{
    if (from && from->kind == EXIT_BRANCH)
        return link_branch(slot, from, refusal);
    struct cache *cache = &slot->cache;
    uint64_t pc = slot->cpu.pc;
    bool has_changed = from && from->kind == EXIT_CODE_CHANGED, lands = slot->exit == EXIT_LOOKUP;
    const struct block *block =
        has_changed ? NULL : cache_find_block(cache, pc, slot->burst.mode, true);
    if (block && !lands)
        return block;
    begin_trace(cache);
    struct source source;
    if (!block && !read_source(&source, slot, refusal))
        return NULL;
    struct writer writer;
    writer_begin(&writer, slot, has_changed ? from : &(struct exit){.pc = pc});
    uint32_t start = writer_offset(&writer);
    if (lands)
        write_landing(&writer);
    if (block)
        write_join(&writer, block);
    else
        block = write_block(&writer, &source);
    writer_end(&writer);
    if (lands)
        publish_landing(slot, pc, start);
    if (has_changed)
        emit_jump(&(struct emitter){cache_code(cache, from->code)}, ALWAYS,
                  cache_code(cache, start));
    return block;
}

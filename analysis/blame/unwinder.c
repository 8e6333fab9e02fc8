/* Walks copied stacks, and keeps the tree of call paths. */
#include <stdlib.h>
#include <string.h>

#include "analysis/blame/state.h"

enum { MAX_RULES = 1 << 17, MAX_OPTIONAL_PATHS = 160000, MAX_PATHS = 190000 };

/* On arm64 a call leaves the return address in a register, a function may sign it before saving it,
 * and the frame pointer may point anywhere in the frame. */
#ifdef __aarch64__
enum { HAS_LINK_REGISTER = true };

static uint64_t link_in(const struct stack_record *record)
{
    return record->registers[REGISTER_LINK];
}

static uint64_t without_signature(uint64_t address)
{
    register uint64_t link __asm__("x30") = address;
    __asm__("hint #7" : "+r"(link)); /* xpaclri, which does nothing where nothing is signed */
    return link;
}
#else
enum { HAS_LINK_REGISTER = false };

static uint64_t link_in(const struct stack_record *record)
{
    (void)record;
    return 0;
}

static uint64_t without_signature(uint64_t address)
{
    return address;
}
#endif

struct known_rule {
    blame_place place;
    struct blame_rule rule;
};

struct blame_snapshot *blame_snapshot_new(const struct record *record, const void *stack_record,
                                          size_t bytes, size_t most_copied)
{
    struct stack_record header;
    if (bytes < sizeof header)
        return NULL;
    memcpy(&header, stack_record, sizeof header);
    size_t count = bytes - sizeof header < most_copied ? bytes - sizeof header : most_copied;
    struct blame_snapshot *snapshot = malloc(sizeof *snapshot + count);
    if (!snapshot)
        return NULL;
    *snapshot = (struct blame_snapshot){
        .image = record->image,
        .thread = record->thread,
        .time_ns = record->time_ns,
        .pc = header.pc,
        .sp = header.registers[REGISTER_SP],
        .bp = header.registers[REGISTER_FRAME],
        .link = link_in(&header),
        .copied_from = header.copied_from,
        .count = count,
    };
    memcpy(snapshot->bytes, (const char *)stack_record + sizeof header, count);
    return snapshot;
}

static struct blame_rule learn(struct mrc_collector *collector, blame_place place)
{
    /* Python's trampolines push one word, and in 3.12 it is not the frame pointer. */
    const char *name = blame_generated_name(collector, place);
    if (!HAS_LINK_REGISTER && name && strncmp(name, "py::", 4) == 0)
        return (struct blame_rule){.pc = {8, BLAME_FROM_SP, true},
                                   .sp = {16, BLAME_FROM_SP, false},
                                   .bp = {0, BLAME_FROM_BP, false}};
    struct blame_modules *modules = &collector->modules;
    uint32_t module = blame_module_number(place);
    /* A static program has tables, but no index of them. */
    struct blame_function_index *index = blame_module_functions(modules, module);
    bool is_indexed = blame_function_start(index, blame_address(place));
    struct blame_rule rule;
    if ((is_indexed || !index) &&
        (blame_learn_rule(blame_module_call_frames(modules, module), blame_address(place), &rule) ||
         is_indexed))
        return rule;
    /* Go and most generated code have no unwind tables, and keep a frame pointer. */
    return (struct blame_rule){.pc = {8, BLAME_FROM_BP, true},
                               .sp = {16, BLAME_FROM_BP, false},
                               .bp = {0, BLAME_FROM_BP, true},
                               .sp_is_rough = HAS_LINK_REGISTER};
}

/* Known rules cost less than reading the CPU clock does, so `*since_s` is set at the first new one.
 */
static bool find_rule(struct mrc_collector *collector, blame_place place, bool optional,
                      struct blame_rule *rule, double *since_s)
{
    struct blame_unwinder *unwinder = &collector->unwinder;
    uint32_t number = mrc_table_find(&unwinder->rules, &place);
    if (number) {
        *rule = ((const struct known_rule *)unwinder->rules.entries)[number - 1].rule;
        return true;
    }
    if (optional && blame_budget_left_s(&unwinder->budget) <= 0)
        return false;
    if (!*since_s)
        *since_s = blame_cpu_s();
    *rule = learn(collector, place);
    if (unwinder->rules.count == MAX_RULES)
        mrc_table_free(&unwinder->rules);
    struct known_rule *known = mrc_table_get(&unwinder->rules, &place);
    if (known)
        known->rule = *rule;
    return true;
}

struct registers {
    uint64_t pc, sp, bp, link, callers_sp; /* 0: unknown */
    bool sp_is_rough;
};

static uint64_t address_in(struct blame_recipe recipe, const struct registers *now)
{
    const uint64_t bases[] = {[BLAME_FROM_SP] = now->sp,
                              [BLAME_FROM_BP] = now->bp,
                              [BLAME_FROM_CALLERS_SP] = now->callers_sp,
                              [BLAME_FROM_LINK] = now->link};
    uint64_t base = bases[recipe.base];
    return base ? base + (uint64_t)(int64_t)recipe.offset : 0;
}

static uint64_t follow(struct blame_recipe recipe, const struct registers *now,
                       const struct blame_snapshot *snapshot)
{
    uint64_t address = address_in(recipe, now), at = address - snapshot->copied_from, word = 0;
    if (!recipe.loaded)
        return address;
    if (at < snapshot->count && snapshot->count - at >= sizeof word)
        memcpy(&word, snapshot->bytes + at, sizeof word);
    return word;
}

/* Without an exact stack pointer, the place where the function saved the frame pointer tells. */
static uint64_t callers_sp(const struct registers *now, const struct blame_rule *rule,
                           const struct blame_snapshot *snapshot)
{
    if (!now->sp_is_rough || rule->sp.base != BLAME_FROM_SP)
        return follow(rule->sp, now, snapshot);
    bool has_frame_record = rule->bp.loaded && rule->bp.base == BLAME_FROM_CALLERS_SP;
    return has_frame_record ? now->bp - (uint64_t)(int64_t)rule->bp.offset : 0;
}

static bool step(struct registers *now, const struct blame_rule *rule,
                 const struct blame_snapshot *snapshot)
{
    now->callers_sp = callers_sp(now, rule, snapshot);
    struct registers caller = {.pc = without_signature(follow(rule->pc, now, snapshot)),
                               .sp = now->callers_sp,
                               .bp = follow(rule->bp, now, snapshot),
                               .sp_is_rough = rule->sp_is_rough};
    /* After `pop %rbp`, compilers go on naming the slot that it came from. */
    if (rule->bp.loaded && address_in(rule->bp, now) < now->sp)
        caller.bp = now->bp;
    bool may_have_no_frame = rule->pc.base == BLAME_FROM_LINK;
    if (!caller.pc || caller.sp + may_have_no_frame <= now->sp)
        return false;
    *now = caller;
    now->pc--; /* into the call instruction, whose line is the one wanted */
    return true;
}

size_t blame_unwind(struct mrc_collector *collector, struct blame_image *image,
                    const struct blame_snapshot *snapshot, bool optional, blame_place *places,
                    size_t most)
{
    struct registers now = {
        .pc = snapshot->pc, .sp = snapshot->sp, .bp = snapshot->bp, .link = snapshot->link};
    size_t depth = 0;
    double since_s = 0;
    while (depth < most && (places[depth] = blame_code_place(collector, image, now.pc))) {
        struct blame_rule rule;
        if (!find_rule(collector, places[depth++], optional, &rule, &since_s)) {
            depth = 0;
            break;
        }
        if (!step(&now, &rule, snapshot))
            break;
    }
    if (since_s)
        blame_budget_charge(&collector->unwinder.budget, since_s);
    return depth;
}

uint32_t blame_path_of(struct blame_unwinder *unwinder, blame_place call, uint32_t caller,
                       bool optional)
{
    struct blame_pair path = {call, caller};
    if (unwinder->paths.count < (optional ? MAX_OPTIONAL_PATHS : MAX_PATHS))
        mrc_table_get(&unwinder->paths, &path);
    return mrc_table_find(&unwinder->paths, &path);
}

void blame_unwinder_init(struct blame_unwinder *unwinder)
{
    unwinder->rules = BLAME_TABLE(blame_place, struct known_rule);
    unwinder->paths = BLAME_TABLE(struct blame_pair, struct blame_pair);
}

void blame_unwinder_free(struct blame_unwinder *unwinder)
{
    mrc_table_free(&unwinder->rules);
    mrc_table_free(&unwinder->paths);
}

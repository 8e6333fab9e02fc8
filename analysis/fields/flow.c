#include "analysis/fields/flow.h"

#include <stdlib.h>

#include "analysis/fields/state.h"
#include "base/array.h"

enum {
    MOST_STEPS = 1 << 16,
    MOST_CODE_BYTES = 1 << 20,
    MOST_PASSES = 32,
    MOST_CLUES_AT_ONCE = 512
};

struct node {
    struct step step;
    bool is_target;
    struct node *target;
    struct field_state *state; /* of a target, once some path has reached it */
    struct field_place access;
    uint64_t loop;
    uint64_t loop_end; /* the last branch back to here, or 0 */
    struct node *outer_head;
};

struct flow {
    size_t count, capacity;
    struct node *nodes; /* by address */
    struct field_clues clues;
    struct field_context context;
    struct field_state *anywhere; /* at the indirect jumps */
    bool changed;
};

static bool decode_range(struct flow *flow, const struct mrc_elf *code,
                         const struct step_machine *machine, uint64_t start, uint64_t end)
{
    uint8_t *bytes = end - start <= MOST_CODE_BYTES ? malloc(end - start + 1) : NULL;
    bool good = bytes && mrc_elf_read_at(code, start, bytes, end - start) == end - start;
    for (uint64_t at = start; good && at < end;) {
        struct node node = {.step = {.address = at}};
        good = machine->decode(&node.step, bytes + (at - start), end - at) &&
               flow->count < MOST_STEPS &&
               mrc_reserve(&flow->nodes, &flow->capacity, flow->count, sizeof node);
        if (good)
            flow->nodes[flow->count++] = node;
        at += node.step.length;
    }
    free(bytes);
    return good;
}

static int by_address(const void *a, const void *b)
{
    uint64_t first = ((const struct node *)a)->step.address,
             second = ((const struct node *)b)->step.address;
    return (first > second) - (first < second);
}

static struct node *target_at(const struct flow *flow, uint64_t address)
{
    struct node *node = bsearch(&(struct node){.step = {.address = address}}, flow->nodes,
                                flow->count, sizeof *node, by_address);
    if (node)
        node->is_target = true;
    return node;
}

/* Gives the node where it begins, which compilers list first. */
static struct node *decode(struct flow *flow, Dwarf_Die *function, const struct mrc_elf *code,
                           const struct step_machine *machine)
{
    Dwarf_Addr base, start, end;
    for (ptrdiff_t at = 0; (at = blame_dw.dwarf_ranges(function, at, &base, &start, &end)) > 0;)
        if (!decode_range(flow, code, machine, start, end))
            return NULL;
    if (!flow->count)
        return NULL;
    uint64_t entry = flow->nodes->step.address;
    qsort(flow->nodes, flow->count, sizeof *flow->nodes, by_address);
    for (struct node *node = flow->nodes; node < flow->nodes + flow->count; node++)
        if (node->step.flow == STEP_BRANCHES || node->step.flow == STEP_JUMPS)
            node->target = target_at(flow, node->step.target);
    return target_at(flow, entry);
}

/* A branch back from beyond a loop's end into its middle is a part of it that was moved aside. */
static void find_loops(struct flow *flow)
{
    struct node *end = flow->nodes + flow->count, *head = NULL;
    for (struct node *node = flow->nodes; node < end; node++)
        if (node->target && node->target <= node)
            node->target->loop_end = node->step.address;
    for (struct node *node = flow->nodes; node < end; node++) {
        while (head && head->loop_end < node->step.address)
            head = head->outer_head;
        if (head && node->loop_end > head->loop_end) {
            head->loop_end = node->loop_end;
        } else if (node->loop_end) {
            node->outer_head = head;
            head = node;
        }
        node->loop = head ? head->step.address : 0;
    }
}

static void reach(struct flow *flow, struct field_state **known, const struct field_state *state)
{
    if (!*known && (*known = malloc(sizeof **known))) {
        **known = *state;
        flow->changed = true;
    }
    if (*known)
        flow->changed |= field_state_merge(*known, state);
}

/* `next` counts the clues that have begun. */
static void update_clues(struct flow *flow, uint64_t address, size_t *next)
{
    struct field_context *context = &flow->context;
    size_t kept = 0;
    for (size_t at = 0; at < context->clue_count; at++)
        if (context->clues[at]->end > address)
            context->clues[kept++] = context->clues[at];
    for (; *next < flow->clues.count && flow->clues.items[*next].start <= address; ++*next)
        if (flow->clues.items[*next].end > address && kept < MOST_CLUES_AT_ONCE)
            context->clues[kept++] = &flow->clues.items[*next];
    context->clue_count = kept;
}

/* Code that nothing falls or branches into is taken for a target of the indirect jumps. */
static void make_pass(struct flow *flow)
{
    struct field_state state;
    bool is_reached = false, may_fall_in = false;
    size_t next_clue = flow->context.clue_count = 0;
    for (struct node *node = flow->nodes; node < flow->nodes + flow->count; node++) {
        const struct step *step = &node->step;
        if (!node->is_target && !may_fall_in && step->flow == STEP_PADS)
            continue;
        if (node->is_target && is_reached)
            reach(flow, &node->state, &state);
        if (node->is_target || !may_fall_in) {
            const struct field_state *known = node->is_target ? node->state : flow->anywhere;
            if ((is_reached = known))
                state = *known;
        }
        if (is_reached) {
            update_clues(flow, step->address, &next_clue);
            node->access = field_state_run(&state, &flow->context, step);
        }
        if (is_reached && (node->target || step->flow == STEP_JUMPS_ANYWHERE))
            reach(flow, node->target ? &node->target->state : &flow->anywhere, &state);
        may_fall_in = step->flow <= STEP_BRANCHES && node + 1 < flow->nodes + flow->count &&
                      node[1].step.address == step->address + step->length;
        is_reached &= may_fall_in;
    }
}

static bool settle(struct flow *flow, struct node *entry, const struct step_machine *machine)
{
    struct field_state state;
    field_state_begin(&state, machine);
    reach(flow, &entry->state, &state);
    for (int pass = 0; flow->changed && pass < MOST_PASSES; pass++) {
        flow->changed = false;
        make_pass(flow);
    }
    return !flow->changed;
}

static void add_access(struct mrc_table *accesses, const struct node *node, bool is_settled)
{
    const struct step *step = &node->step;
    struct field_access *access = mrc_table_get(accesses, &step->address);
    if (!access)
        return;
    *access =
        (struct field_access){step->address, node->loop, FIELD_UNKNOWN, step->width,
                              step->access.base == STEP_MODULE || field_is_constant(node->access)};
    if (is_settled)
        access->place = node->access;
}

void field_type_function(struct mrc_table *accesses, struct field_types *types, Dwarf_Die *function,
                         const struct mrc_elf *code, const struct step_machine *machine)
{
    const struct field_clue *clues[MOST_CLUES_AT_ONCE];
    struct flow flow = {.clues = field_read_clues(types, function),
                        .context = {.types = types,
                                    .has_fixed_addresses = code->header.e_type == ET_EXEC,
                                    .clues = clues}};
    struct node *entry = decode(&flow, function, code, machine);
    bool is_settled = entry && settle(&flow, entry, machine);
    if (entry)
        find_loops(&flow);
    for (size_t at = 0; at < flow.count; at++) {
        const struct node *node = &flow.nodes[at];
        if (entry && node->step.access.base != STEP_UNKNOWN)
            add_access(accesses, node, is_settled);
        free(node->state);
    }
    free(flow.anywhere);
    free(flow.nodes);
    free(flow.clues.items);
}

#include "analysis/fields/state.h"

#include <sys/param.h>

/* The stack is an object too, whose offsets count from the frame's address. Aligning the stack
 * pointer loses that, and begins another count. */
static const struct field_type FRAME = {.name = "(frame)", .bytes = 1};
static const struct field_type ALIGNED_FRAME = {.name = "(aligned frame)", .bytes = 1};

enum { LOWEST_FIXED_ADDRESS = 1 << 16 };

static bool is_in_frame(struct field_place place)
{
    return place.type == &FRAME || place.type == &ALIGNED_FRAME;
}

static bool are_equal(struct field_place a, struct field_place b)
{
    return a.type == b.type && a.offset == b.offset && a.stride == b.stride;
}

static size_t find_spill(const struct field_state *state, struct field_place address)
{
    size_t at = 0;
    while (at < state->spill_count && !are_equal(state->spills[at].address, address))
        at++;
    return at;
}

void field_state_begin(struct field_state *state, const struct step_machine *machine)
{
    state->spill_count = 0;
    for (int reg = 0; reg < STEP_REGISTERS; reg++)
        state->registers[reg] = (struct field_value){FIELD_UNKNOWN, 0};
    state->registers[machine->stack_pointer].place =
        (struct field_place){&FRAME, machine->entry_offset, 0};
}

static bool widen(struct field_place *place, struct field_place other)
{
    struct field_place before = *place;
    *place = field_either(before, other);
    return !are_equal(before, *place);
}

bool field_state_merge(struct field_state *into, const struct field_state *from)
{
    bool changed = false;
    for (int reg = 0; reg < STEP_TEMPORARY; reg++) {
        changed |= widen(&into->registers[reg].place, from->registers[reg].place);
        into->registers[reg].unknown = 0;
    }
    for (size_t at = into->spill_count; at--;) {
        struct field_spill *spill = &into->spills[at];
        size_t other = find_spill(from, spill->address);
        changed |= widen(&spill->value,
                         other < from->spill_count ? from->spills[other].value : FIELD_UNKNOWN);
        if (field_is_unknown(spill->value))
            *spill = into->spills[--into->spill_count];
    }
    return changed;
}

static struct field_value read_register(struct field_state *state, struct field_context *context,
                                        unsigned reg)
{
    if (reg >= STEP_REGISTERS)
        return (struct field_value){{.stride = reg == STEP_UNKNOWN}, 0};
    struct field_value *value = &state->registers[reg];
    if (value->place.stride && !value->unknown)
        value->unknown = ++context->unknowns;
    return *value;
}

static struct field_place global_at(struct field_types *types, uint64_t address)
{
    struct field_global *global = field_global_before(&types->index, address);
    const struct field_type *type = global ? field_type_of(types, &global->entry) : NULL;
    if (!type || address - global->address >= type->bytes || !field_core(type))
        return FIELD_UNKNOWN;
    return (struct field_place){field_core(type), (int64_t)(address - global->address), 0};
}

/* A module's address stays a number until it is used, as code may build it in several steps. */
static const struct field_type MODULE = {.name = "(module)", .bytes = 1};

static struct field_value evaluate(struct field_state *state, struct field_context *context,
                                   const struct step_sum *sum)
{
    const struct field_type *origin = sum->base == STEP_MODULE ? &MODULE : NULL;
    struct field_value constant = {{origin, sum->constant, 0}, 0};
    struct field_value base = read_register(state, context, sum->base);
    return field_add(field_add(base, constant, 1), read_register(state, context, sum->index),
                     sum->scale);
}

static struct field_place as_address(struct field_context *context, struct field_place place)
{
    if (place.type != &MODULE &&
        (place.type || !context->has_fixed_addresses || place.offset < LOWEST_FIXED_ADDRESS))
        return place;
    struct field_place global = global_at(context->types, (uint64_t)place.offset);
    global.stride = global.type ? place.stride : 1;
    return global;
}

static struct field_place pointer_to(const struct field_type *type)
{
    return (struct field_place){.type = type, .stride = !type};
}

/* A variable's type is passed over if it is only a part of the known one, or raw bytes of it. */
static void learn(struct field_context *context, struct field_place *place, struct field_place told)
{
    struct field_place known = as_address(context, *place);
    if (!told.type || is_in_frame(known))
        return;
    if (known.type && !field_same_type(known.type, told.type)) {
        known.offset -= told.offset;
        if (!field_is_outside(known) &&
            (field_is_start_of(known, told.type) ||
             (told.type->bytes == 1 && (uint64_t)known.offset < known.type->bytes)))
            return;
    }
    *place = told;
}

static struct field_place variable_in_frame(const struct field_state *state,
                                            struct field_context *context,
                                            struct field_place address)
{
    for (size_t at = 0; at < context->clue_count; at++) {
        const struct field_clue *clue = context->clues[at];
        struct field_place base = clue->reg == FIELD_FRAME_ADDRESS
                                      ? pointer_to(&FRAME)
                                      : state->registers[clue->reg].place;
        uint64_t offset = (uint64_t)(address.offset - base.offset) + (uint64_t)clue->offset;
        if (base.type == address.type && !base.stride && offset >= clue->from && offset < clue->to)
            return pointer_to(field_pointee_at(context->types, clue->type, offset));
    }
    return FIELD_UNKNOWN;
}

static struct field_place load(struct field_state *state, struct field_context *context,
                               struct field_place address)
{
    uint64_t offset;
    if (is_in_frame(address)) {
        size_t at = find_spill(state, address);
        struct field_place value =
            at < state->spill_count ? state->spills[at].value : FIELD_UNKNOWN;
        learn(context, &value, variable_in_frame(state, context, address));
        return value;
    }
    address = as_address(context, address);
    /* A neighbour is of the same type only among pointers: past a struct, anything may follow. */
    if (!address.type || (field_is_outside(address) && address.type->kind != FIELD_POINTER) ||
        !field_locate(address, &offset))
        return FIELD_UNKNOWN;
    return pointer_to(field_pointee_at(context->types, address.type, offset));
}

static void store(struct field_state *state, struct field_place address, struct field_place value)
{
    if (!is_in_frame(address) || address.stride)
        return;
    size_t at = find_spill(state, address);
    if (at < state->spill_count)
        state->spills[at] = state->spills[--state->spill_count];
    if (!field_is_unknown(value) && state->spill_count < FIELD_SPILLS)
        state->spills[state->spill_count++] = (struct field_spill){address, value};
}

static struct field_value product(struct field_value a, struct field_value b)
{
    if (field_is_constant(a.place) || field_is_constant(b.place))
        return field_add((struct field_value){0}, a.place.type || a.place.stride ? a : b,
                         (field_is_constant(a.place) ? a : b).place.offset);
    return (struct field_value){FIELD_UNKNOWN, 0};
}

static struct field_place aligned(struct field_place place, int64_t multiple)
{
    if (is_in_frame(place))
        return pointer_to(&ALIGNED_FRAME);
    return (struct field_place){.stride = MAX(multiple, 1)};
}

static void apply(struct field_state *state, struct field_context *context,
                  const struct step_effect *effect)
{
    struct field_value sum = evaluate(state, context, &effect->sum);
    struct field_value before = read_register(state, context, effect->reg);
    if (effect->action == STEP_STORE) {
        store(state, sum.place, before.place);
        return;
    }
    if (effect->action == STEP_MULTIPLY)
        sum = product(before, sum);
    else if (effect->action == STEP_LOAD)
        sum = (struct field_value){load(state, context, sum.place), 0};
    else if (effect->action == STEP_CHOOSE)
        sum = (struct field_value){field_either(before.place, sum.place), 0};
    else if (effect->action == STEP_ALIGN)
        sum = (struct field_value){aligned(before.place, sum.place.offset), 0};
    state->registers[effect->reg] = sum;
}

static void take_clues(struct field_state *state, struct field_context *context)
{
    enum { FARTHEST = 1 << 30 };
    for (size_t at = 0; at < context->clue_count; at++) {
        const struct field_clue *clue = context->clues[at];
        if (clue->reg == FIELD_FRAME_ADDRESS || clue->offset < -FARTHEST || clue->offset > FARTHEST)
            continue;
        struct field_value *value = &state->registers[clue->reg];
        learn(context, &value->place,
              (struct field_place){field_core(clue->type), clue->offset, 0});
    }
}

struct field_place field_state_run(struct field_state *state, struct field_context *context,
                                   const struct step *step)
{
    take_clues(state, context);
    struct field_place access = as_address(context, evaluate(state, context, &step->access).place);
    for (int at = 0; at < step->effect_count; at++)
        apply(state, context, &step->effects[at]);
    for (uint32_t left = step->clobbered; left; left &= left - 1)
        state->registers[__builtin_ctz(left)] = (struct field_value){FIELD_UNKNOWN, 0};
    if (is_in_frame(access))
        return (struct field_place){0};
    return access;
}

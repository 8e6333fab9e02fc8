/* The operations of a function: loops, conditions, arrays and accesses. */
#include <stdio.h>
#include <string.h>

#include "analysis/loops/mlir.h"

static void parse_operation(struct parser *parser);

void mlir_parse_region(struct parser *parser)
{
    size_t outer_names = parser->binding_count;
    parser_expect(parser, "{");
    if (parser_descend(parser))
        while (parser->token.kind != TOKEN_END && !parser_at(parser, "}"))
            parse_operation(parser);
    parser->nesting--;
    parser_expect(parser, "}");
    parser_unbind(parser, outer_names);
}

/* Passes over iter_args and result types. Values that a loop carries are not affine. */
static void skip_to_region(struct parser *parser)
{
    while (parser->token.kind != TOKEN_END && !parser_at(parser, "{")) {
        struct token token = parser_take(parser);
        if (mlir_is_value(&token) && parser_at(parser, "="))
            parser_bind(parser, &token);
    }
}

static expression_ref parse_bound(struct parser *parser, const char *word, enum loop_operator join)
{
    parser_accept(parser, word);
    if (parser->token.kind == TOKEN_WORD && !mlir_is_value(&parser->token))
        return mlir_parse_application(parser, join);
    return parse_integer_expression(parser);
}

static void parse_for(struct parser *parser)
{
    struct token iterator = parser_expect_word(parser, "an iterator");
    if (parser_accept(parser, "loc"))
        mlir_skip(parser);
    parser_expect(parser, "=");
    expression_ref lower = parse_bound(parser, "max", LOOP_MAX);
    parser_expect(parser, "to");
    expression_ref upper = parse_bound(parser, "min", LOOP_MIN);
    size_t outer_names = parser->binding_count;
    int64_t step = parser_accept(parser, "step") ? parse_step(parser) : 1;
    parser_enter_loop(parser, &iterator, lower, upper, step);
    skip_to_region(parser);
    mlir_parse_region(parser);
    parser_leave_scope(parser);
    parser_unbind(parser, outer_names);
}

/* Takes what comes before item `index` of a list in parentheses. */
static void open_item(struct parser *parser, int index)
{
    parser_expect(parser, index ? "," : "(");
}

static void parse_bounds(struct parser *parser, expression_ref *bounds, int count)
{
    for (int i = 0; i < count; i++) {
        open_item(parser, i);
        bounds[i] = parse_integer_expression(parser);
    }
    parser_expect(parser, ")");
}

/* Read as loops inside one another, in the order of its iterators. */
static void parse_parallel(struct parser *parser)
{
    struct token iterators[LOOP_MAX_DEPTH];
    expression_ref lowers[LOOP_MAX_DEPTH], uppers[LOOP_MAX_DEPTH];
    int count = 0;
    do {
        open_item(parser, count);
        iterators[count++] = parser_expect_word(parser, "an iterator");
        if (parser_accept(parser, "loc"))
            mlir_skip(parser);
    } while (count < LOOP_MAX_DEPTH && parser_at(parser, ","));
    parser_expect(parser, ")");
    parser_expect(parser, "=");
    parse_bounds(parser, lowers, count);
    parser_expect(parser, "to");
    parse_bounds(parser, uppers, count);
    size_t outer_names = parser->binding_count;
    bool has_steps = parser_accept(parser, "step");
    for (int i = 0; i < count; i++) {
        if (has_steps)
            open_item(parser, i);
        parser_enter_loop(parser, &iterators[i], lowers[i], uppers[i],
                          has_steps ? parse_step(parser) : 1);
    }
    skip_to_region(parser);
    mlir_parse_region(parser);
    while (count--)
        parser_leave_scope(parser);
    parser_unbind(parser, outer_names);
}

static void parse_branch(struct parser *parser, expression_ref condition)
{
    parser_enter_branch(parser, condition);
    skip_to_region(parser);
    mlir_parse_region(parser);
    parser_leave_scope(parser);
}

static void parse_branches(struct parser *parser, expression_ref condition)
{
    parse_branch(parser, condition);
    if (parser_accept(parser, "else"))
        parse_branch(parser, expression_new(parser, LOOP_NOT, 0, condition, NULL));
}

static void parse_access(struct parser *parser, bool is_store)
{
    if (is_store) {
        parser_expect_word(parser, "the value to store");
        parser_expect(parser, ",");
    }
    struct token array = parser_expect_word(parser, "a memref");
    parser_read_access(parser, &array);
}

/* A size that the type leaves open becomes a parameter, named as in "A_dim0". */
static expression_ref parse_dimension(struct parser *parser)
{
    struct token name = parser_take(parser);
    int index = parser_find_array(parser, &name);
    parser_expect(parser, ",");
    expression_ref which =
        parser->token.kind == TOKEN_NUMBER ? mlir_parse_constant(parser) : mlir_take_value(parser);
    if (!index || !which || which->kind != LOOP_CONSTANT)
        return NULL;
    struct loop_array *array = &parser->kernel->arrays[index - 1];
    if (which->value < 0 || which->value >= array->rank)
        return NULL;
    if (!array->extents[which->value]) {
        char suffix[16];
        snprintf(suffix, sizeof suffix, "_dim%d", (int)which->value);
        name.text = array->name;
        name.length = (int)strlen(array->name);
        array->extents[which->value] = parser_add_parameter(parser, &name, suffix);
    }
    return array->extents[which->value];
}

static int parse_result_memref(struct parser *parser, const struct token *name)
{
    while (!mlir_at_operation_end(parser) && !parser_at(parser, ":"))
        mlir_skip(parser);
    parser_expect(parser, ":");
    return mlir_parse_memref(parser, name);
}

static int parse_allocation(struct parser *parser, const struct token *result)
{
    expression_ref sizes[LOOP_MAX_RANK] = {0};
    parser_expect(parser, "(");
    for (int i = 0; i < LOOP_MAX_RANK && mlir_is_value(&parser->token); i++)
        sizes[i] = mlir_take_value(parser);
    parser_expect(parser, ")");
    int index = parse_result_memref(parser, result);
    for (int k = 0, next = 0; index && k < parser->kernel->arrays[index - 1].rank; k++)
        if (!parser->kernel->arrays[index - 1].extents[k])
            parser->kernel->arrays[index - 1].extents[k] = sizes[next++];
    return index;
}

/* Every use of a global is the same array. Its name keeps the '@', apart from those of values. */
static int parse_global(struct parser *parser)
{
    struct token name = parser_expect_word(parser, "the name of a global");
    for (int i = 0; i < parser->kernel->array_count; i++)
        if (token_is(&name, parser->kernel->arrays[i].name))
            return i + 1;
    int index = parse_result_memref(parser, &name);
    if (index)
        parser->kernel->arrays[index - 1].name =
            loop_kernel_text(parser->kernel, name.text, name.length);
    return index;
}

static bool reaches_memory(const struct parser *parser, const struct token *token)
{
    const struct binding *binding = mlir_is_value(token) ? parser_find(parser, token) : NULL;
    return (binding && binding->array) ||
           mlir_is(token, "memref llvm.load llvm.store call call_indirect llvm.call llvm.invoke") ||
           token_is(token, "\"func.call\"") || token_is(token, "\"std.call\"");
}

/* Takes the rest of an operation, its regions included. */
static bool may_touch_memory(struct parser *parser, const struct token *operation)
{
    struct token start = parser->token;
    mlir_skip_operation(parser);
    if (parser->failed ||
        mlir_is(operation, "dealloc rank prefetch affine.prefetch assume_alignment"))
        return false;
    const char *end = parser->token.text;
    bool touches = reaches_memory(parser, operation);
    for (parser->token = start; parser->token.text < end; parser_take(parser))
        touches |= reaches_memory(parser, &parser->token);
    return touches;
}

static void pass_over(struct parser *parser, const struct token *operation)
{
    if (mlir_is(operation, "br cond_br switch"))
        parser_fail(parser, operation, "branches are not affine; use affine.for and affine.if");
    if (may_touch_memory(parser, operation))
        parser_fail(parser, operation,
                    "'%.*s' may touch memory in a way that is not modelled; lower it "
                    "to affine.for, affine.if, affine.load and affine.store",
                    TOKEN_TEXT(*operation));
}

/* `condition` is NULL if it is not affine, as when it depends on the data. */
static void parse_general_if(struct parser *parser, const struct token *operation,
                             expression_ref condition)
{
    struct token start = parser->token;
    if (!may_touch_memory(parser, operation))
        return;
    parser->token = start;
    if (condition) {
        parse_branches(parser, condition);
        return;
    }
    if (parser->options->branch == LOOP_BRANCH_UNKNOWN)
        parser_fail(parser, operation,
                    "this 'scf.if' may touch memory, and its condition is not affine; say which "
                    "way such conditions go, with --branch then or --branch else");
    parser->kernel->assumes_branches = true;
    skip_to_region(parser);
    if (parser->options->branch == LOOP_BRANCH_ELSE)
        mlir_skip(parser);
    if (parser->options->branch == LOOP_BRANCH_THEN || parser_accept(parser, "else"))
        mlir_parse_region(parser);
}

/* Reads an operation after its name, and returns what its first result stands for. */
static struct binding parse_meaning(struct parser *parser, const struct token *operation,
                                    const struct token *result)
{
    struct binding meaning = {0};
    const struct binding *operand = parser_find(parser, &parser->token);
    if (mlir_is(operation, "affine.for scf.for")) {
        parse_for(parser);
    } else if (mlir_is(operation, "affine.parallel scf.parallel")) {
        parse_parallel(parser);
    } else if (mlir_is(operation, "affine.if")) {
        parse_branches(parser, mlir_parse_application(parser, LOOP_AND));
    } else if (mlir_is(operation, "scf.if")) {
        parse_general_if(parser, operation, operand ? operand->condition : NULL);
    } else if (mlir_is(operation, "affine.load load affine.store store")) {
        parse_access(parser, mlir_is(operation, "affine.store store"));
    } else if (mlir_is(operation, "affine.apply affine.min affine.max")) {
        meaning.value =
            mlir_parse_application(parser, mlir_is(operation, "affine.max") ? LOOP_MAX : LOOP_MIN);
    } else if (mlir_is(operation, "cmpi andi and ori or xori xor")) {
        meaning.condition = mlir_parse_logic(parser, operation);
    } else if (mlir_is(operation, "constant") && mlir_is(&parser->token, "true false")) {
        meaning.condition = expression_new(
            parser, LOOP_IS_ZERO, 0, expression_constant(parser, parser_at(parser, "false")), NULL);
    } else if (mlir_is(operation, "constant")) {
        meaning.value = mlir_parse_constant(parser);
    } else if (mlir_is(operation, "select")) {
        meaning.value = mlir_parse_select(parser);
    } else if (mlir_is_arithmetic(operation)) {
        meaning.value = mlir_parse_arithmetic(parser, operation);
    } else if (mlir_is(operation, "index_cast index_castui extsi sexti cast memref_cast")) {
        meaning.alias = operand ? (size_t)(operand - parser->bindings) + 1 : 0;
    } else if (mlir_is(operation, "dim")) {
        meaning.value = parse_dimension(parser);
    } else if (mlir_is(operation, "alloc alloca")) {
        meaning.array = parse_allocation(parser, result);
    } else if (mlir_is(operation, "get_global get_global_memref")) {
        meaning.array = parse_global(parser);
    } else if (mlir_is(operation, "call llvm.call")) {
        meaning = mlir_parse_call(parser, operation);
    } else if (mlir_is(operation, "return")) {
        parser->returned = operand ? *operand : meaning;
    } else {
        pass_over(parser, operation);
    }
    return meaning;
}

static void parse_operation(struct parser *parser)
{
    struct token result = parser->token;
    bool has_result = mlir_is_value(&result);
    while (has_result && parser->token.kind != TOKEN_END && !parser_accept(parser, "=")) {
        if (parser->token.kind == TOKEN_WORD && !mlir_is_value(&parser->token))
            parser_unexpected(parser, "'='");
        parser_take(parser);
    }
    if (parser->token.kind != TOKEN_WORD && parser->token.kind != TOKEN_STRING)
        parser_unexpected(parser, "an operation");
    struct token operation = parser_take(parser);
    struct binding meaning = parse_meaning(parser, &operation, &result);
    mlir_skip_operation(parser);
    if (!has_result)
        return;
    struct binding *binding = parser_bind(parser, &result);
    /* A size that was computed may still be given a value of its own. */
    if (parser->scope || !parser_is_set(parser, &result) || mlir_is(&operation, "constant")) {
        binding->value = meaning.value;
        binding->alias = meaning.alias;
    }
    binding->array = meaning.array;
    binding->condition = meaning.condition;
    /* MLIR's rule for symbols: any value defined outside all loops is one. */
    binding->may_be_parameter = !parser->scope && !meaning.array;
}

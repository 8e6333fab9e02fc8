/* The reader of MLIR's affine dialect, in the form that mlir-opt prints. */
#include <stdio.h>
#include <string.h>

#include "analysis/loops/mlir.h"

static void parse_operation(struct parser *parser);

static bool is_value(const struct token *token)
{
    return token->kind == TOKEN_WORD && *token->text == '%';
}

static void parse_region(struct parser *parser)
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
        if (is_value(&token) && parser_at(parser, "="))
            parser_bind(parser, &token);
    }
}

static expression_ref parse_bound(struct parser *parser, const char *word, enum loop_operator join)
{
    parser_accept(parser, word);
    if (parser->token.kind == TOKEN_WORD && !is_value(&parser->token))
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
    parser_enter_loop(parser, &iterator, lower, upper, parse_step(parser));
    skip_to_region(parser);
    parse_region(parser);
    parser_leave_scope(parser);
    parser_unbind(parser, outer_names);
}

static void parse_branch(struct parser *parser, expression_ref condition)
{
    parser_enter_branch(parser, condition);
    skip_to_region(parser);
    parse_region(parser);
    parser_leave_scope(parser);
}

static void parse_if(struct parser *parser)
{
    expression_ref condition = mlir_parse_application(parser, LOOP_AND);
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

static expression_ref take_value(struct parser *parser)
{
    struct token name = parser_take(parser);
    parser_accept(parser, ",");
    return parser_value_of(parser, parser_find(parser, &name));
}

/* Whether the value is a number or a size. Asking makes no parameter of it. */
static bool could_be_affine(const struct parser *parser, const struct token *name)
{
    const struct binding *binding = parser_find(parser, name);
    return binding && (binding->value || binding->may_be_parameter);
}

static expression_ref parse_arithmetic(struct parser *parser, const struct token *operation)
{
    struct token first = parser_take(parser);
    parser_expect(parser, ",");
    if (!could_be_affine(parser, &first) || !could_be_affine(parser, &parser->token))
        return NULL;
    expression_ref a = parser_value_of(parser, parser_find(parser, &first)), b = take_value(parser);
    if (!a || !b)
        return NULL;
    if (token_is(operation, "arith.addi"))
        return expression_new(parser, LOOP_ADD, 0, a, b);
    if (token_is(operation, "arith.subi"))
        return expression_difference(parser, a, b);
    if (a->kind == LOOP_CONSTANT)
        return expression_new(parser, LOOP_SCALE, a->value, b, NULL);
    return b->kind == LOOP_CONSTANT ? expression_new(parser, LOOP_SCALE, b->value, a, NULL) : NULL;
}

/* NULL for anything but an integer that could be a size. */
static expression_ref parse_constant(struct parser *parser)
{
    struct token start = parser->token;
    parser_accept(parser, "-");
    if (parser->token.kind != TOKEN_NUMBER || parser->token.length > 12)
        return NULL;
    parser_take(parser);
    if (!parser_at(parser, ":"))
        return NULL;
    parser->token = start;
    return parse_integer_expression(parser);
}

/* A size that the type leaves open becomes a parameter, named as in "A_dim0". */
static expression_ref parse_dimension(struct parser *parser)
{
    struct token name = parser_take(parser);
    int index = parser_find_array(parser, &name);
    parser_expect(parser, ",");
    expression_ref which = take_value(parser);
    if (!index || !which || which->kind != LOOP_CONSTANT)
        return NULL;
    struct loop_array *array = &parser->kernel->arrays[index - 1];
    if (which->value < 0 || which->value >= array->rank)
        return NULL;
    if (!array->extents[which->value]) {
        size_t bytes = strlen(array->name) + 16;
        char *label = loop_kernel_allocate(parser->kernel, bytes);
        snprintf(label, bytes, "%s_dim%d", array->name, (int)which->value);
        array->extents[which->value] = parser_add_parameter(parser, &name, label);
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
    for (int i = 0; i < LOOP_MAX_RANK && is_value(&parser->token); i++)
        sizes[i] = take_value(parser);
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

static bool leaves_memory_alone(const struct token *operation)
{
    static const char names[][24] = {
        "return",          "func.return",     "memref.dealloc",         "memref.rank",
        "affine.prefetch", "memref.prefetch", "memref.assume_alignment"};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++)
        if (token_is(operation, names[i]))
            return true;
    return false;
}

static bool reaches_memory(const struct parser *parser, const struct token *token)
{
    const struct binding *binding = is_value(token) ? parser_find(parser, token) : NULL;
    return (binding && binding->array) || token_is(token, "memref") ||
           token_is(token, "llvm.load") || token_is(token, "llvm.store");
}

/* Passes over an operation, its regions included, unless it could touch memory. */
static void pass_over(struct parser *parser, const struct token *operation)
{
    if (token_is(operation, "cf.br") || token_is(operation, "cf.cond_br"))
        parser_fail(parser, operation, "branches are not affine; use affine.for and affine.if");
    struct token start = parser->token;
    mlir_skip_operation(parser);
    if (parser->failed || leaves_memory_alone(operation))
        return;
    const char *end = parser->token.text;
    bool touches = reaches_memory(parser, operation);
    for (parser->token = start; parser->token.text < end; parser_take(parser))
        touches |= reaches_memory(parser, &parser->token);
    if (touches)
        parser_fail(parser, operation,
                    "'%.*s' may touch memory in a way that is not modelled; inline it, or lower it "
                    "to affine.for, affine.if, affine.load and affine.store",
                    TOKEN_TEXT(*operation));
}

/* Reads an operation after its name, and returns what its first result stands for. */
static struct binding parse_meaning(struct parser *parser, const struct token *operation,
                                    const struct token *result)
{
    struct binding meaning = {0};
    if (token_is(operation, "affine.for")) {
        parse_for(parser);
    } else if (token_is(operation, "affine.if")) {
        parse_if(parser);
    } else if (token_is(operation, "affine.load") || token_is(operation, "memref.load")) {
        parse_access(parser, false);
    } else if (token_is(operation, "affine.store") || token_is(operation, "memref.store")) {
        parse_access(parser, true);
    } else if (token_is(operation, "affine.apply") || token_is(operation, "affine.min")) {
        meaning.value = mlir_parse_application(parser, LOOP_MIN);
    } else if (token_is(operation, "affine.max")) {
        meaning.value = mlir_parse_application(parser, LOOP_MAX);
    } else if (token_is(operation, "arith.constant")) {
        meaning.value = parse_constant(parser);
    } else if (token_is(operation, "arith.addi") || token_is(operation, "arith.subi") ||
               token_is(operation, "arith.muli")) {
        meaning.value = parse_arithmetic(parser, operation);
    } else if (token_is(operation, "arith.index_cast") || token_is(operation, "arith.extsi") ||
               token_is(operation, "memref.cast")) {
        const struct binding *source = parser_find(parser, &parser->token);
        meaning.alias = source ? (size_t)(source - parser->bindings) + 1 : 0;
    } else if (token_is(operation, "memref.dim")) {
        meaning.value = parse_dimension(parser);
    } else if (token_is(operation, "memref.alloc") || token_is(operation, "memref.alloca")) {
        meaning.array = parse_allocation(parser, result);
    } else if (token_is(operation, "memref.get_global")) {
        meaning.array = parse_global(parser);
    } else {
        pass_over(parser, operation);
    }
    return meaning;
}

static void parse_operation(struct parser *parser)
{
    struct token result = parser->token;
    bool has_result = is_value(&result);
    while (has_result && parser->token.kind != TOKEN_END && !parser_accept(parser, "=")) {
        if (parser->token.kind == TOKEN_WORD && !is_value(&parser->token))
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
    binding->value = meaning.value;
    binding->array = meaning.array;
    binding->alias = meaning.alias;
    /* MLIR's rule for symbols: any value defined outside all loops is one. */
    binding->may_be_parameter = !parser->scope && !meaning.array;
}

static void parse_argument(struct parser *parser)
{
    struct token name = parser_expect_word(parser, "an argument");
    parser_expect(parser, ":");
    int array = parser_at(parser, "memref") ? mlir_parse_memref(parser, &name) : 0;
    struct binding *binding = parser_bind(parser, &name);
    binding->array = array;
    binding->may_be_parameter = !array;
    int angles = 0;
    while (parser->token.kind != TOKEN_END && !parser_at(parser, ")") &&
           (angles || !parser_at(parser, ","))) {
        angles += parser_at(parser, "<") - parser_at(parser, ">");
        mlir_skip(parser);
    }
}

/* Starts at the function's name. */
static void parse_function(struct parser *parser)
{
    parser_take(parser);
    parser_expect(parser, "(");
    if (!parser_at(parser, ")")) {
        do
            parse_argument(parser);
        while (parser_accept(parser, ","));
    }
    parser_expect(parser, ")");
    while (parser->token.kind != TOKEN_END && !parser_at(parser, "{")) {
        parser_accept(parser, "attributes");
        mlir_skip(parser);
    }
    parse_region(parser);
}

/* Passes over a function, from its name, and tells whether it is one to analyse. */
static bool is_wanted(struct parser *parser)
{
    struct token name = parser->token, bare = name;
    bare.text++;
    bare.length--;
    mlir_skip_operation(parser);
    if (name.kind != TOKEN_WORD)
        return false;
    const char *wanted = parser->options->function;
    if (wanted)
        return token_is(&bare, wanted) || token_is(&name, wanted);
    size_t length = parser->token.text - name.text;
    return memmem(name.text, length, ".load ", 6) || memmem(name.text, length, ".store ", 7) ||
           memmem(name.text, length, ".for ", 5);
}

/* Binds the aliases of the whole file, and returns the name of the function to analyse. */
static struct token survey(struct parser *parser)
{
    struct token chosen = {0};
    while (parser->token.kind != TOKEN_END) {
        struct token token = parser_take(parser);
        if (*token.text == '#' && parser_accept(parser, "=")) {
            parser_bind(parser, &token)->declaration = parser->token;
        } else if (token_is(&token, "\"func.func\"")) {
            parser_fail(parser, &token, "this is MLIR's generic form; pass it through mlir-opt");
        } else if (token_is(&token, "func.func") || token_is(&token, "func")) {
            if (parser->token.kind == TOKEN_WORD && *parser->token.text != '@')
                parser_take(parser); /* private or public */
            struct token name = parser->token;
            if (!is_wanted(parser))
                continue;
            if (chosen.text)
                parser_fail(parser, &name,
                            "both %.*s and %.*s access memory; choose one with --function",
                            TOKEN_TEXT(chosen), TOKEN_TEXT(name));
            chosen = name;
        }
    }
    return chosen;
}

void parse_mlir(struct parser *parser)
{
    struct token start = parser->token, function = survey(parser);
    if (!function.text && parser->options->function)
        parser_fail(parser, &start, "there is no function '%.60s'", parser->options->function);
    if (parser->failed || !function.text)
        return;
    parser->token = function;
    parse_function(parser);
}

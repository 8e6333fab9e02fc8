/* The functions of an MLIR module: which one to analyse, and those that it calls. */
#include <stdio.h>
#include <string.h>

#include "analysis/loops/memory.h"
#include "analysis/loops/mlir.h"

/* The C library's functions that compute from their arguments alone, with or without a final f. */
static const char MATHEMATICS[] =
    "abs acos asin atan atan2 cbrt ceil cos cosh erf exp exp2 fabs floor fma fmax "
    "fmin fmod hypot log log10 log2 pow round sin sinh sqrt tan tanh";

/* `actual` is the index plus one of the binding that a call gives, or 0. */
static void parse_argument(struct parser *parser, bool is_called, size_t actual)
{
    struct token name = parser_expect_word(parser, "an argument");
    parser_expect(parser, ":");
    int array = !is_called && parser_at(parser, "memref") ? mlir_parse_memref(parser, &name) : 0;
    struct binding *binding = parser_bind(parser, &name);
    binding->array = array;
    binding->alias = actual;
    binding->may_be_parameter = !array && !is_called;
    int angles = 0;
    while (parser->token.kind != TOKEN_END && !parser_at(parser, ")") &&
           (angles || !parser_at(parser, ","))) {
        angles += parser_at(parser, "<") - parser_at(parser, ">");
        mlir_skip(parser);
    }
}

/* Stops at the function's body, or at the end of a declaration. */
static bool find_body(struct parser *parser)
{
    while (!mlir_at_operation_end(parser) && !parser_at(parser, "{")) {
        parser_accept(parser, "attributes");
        mlir_skip(parser);
    }
    return parser_at(parser, "{");
}

struct call {
    size_t count, *actuals;
};

/* Starts at the function's name. `call` is NULL for the function to analyse. */
static void parse_function(struct parser *parser, const struct call *call)
{
    size_t outer_names = parser->binding_count, count = 0;
    struct token name = parser_take(parser);
    parser_expect(parser, "(");
    for (; !parser_at(parser, ")") && (!count || parser_accept(parser, ",")); count++)
        parse_argument(parser, call, call && count < call->count ? call->actuals[count] : 0);
    parser_expect(parser, ")");
    if (call && count != call->count)
        parser_fail(parser, &name, "%.*s takes %zu arguments, but is called with %zu",
                    TOKEN_TEXT(name), count, call->count);
    find_body(parser);
    mlir_parse_region(parser);
    parser_unbind(parser, outer_names);
}

static struct call parse_actuals(struct parser *parser)
{
    struct call call = {0};
    parser_expect(parser, "(");
    while (mlir_is_value(&parser->token)) {
        struct token name = parser_take(parser);
        const struct binding *actual = parser_find(parser, &name);
        *LOOP_APPEND(call.actuals, call.count) =
            actual ? (size_t)(actual - parser->bindings) + 1 : 0;
        parser_accept(parser, ",");
    }
    parser_expect(parser, ")");
    return call;
}

static struct token without_sigil(struct token name)
{
    name.text += !!name.length;
    name.length -= !!name.length;
    return name;
}

static bool is_mathematics(struct token name)
{
    struct token bare = without_sigil(name), stem = bare;
    stem.length -= stem.length && stem.text[stem.length - 1] == 'f';
    return mlir_is(&bare, MATHEMATICS) || mlir_is(&stem, MATHEMATICS);
}

/* Without a body, a function's accesses are unknown. That is bearable only while none of them can
 * be to the kernel's arrays. */
static void pass_over_call(struct parser *parser, const struct token *operation,
                           const struct token *name)
{
    struct call call = parse_actuals(parser);
    bool reaches_arrays = parser->has_public_global && !is_mathematics(*name);
    for (size_t i = 0; i < call.count; i++)
        reaches_arrays |= call.actuals[i] && parser->bindings[call.actuals[i] - 1].array;
    loop_release(call.actuals);
    if (reaches_arrays)
        parser_fail(parser, operation,
                    "'%.*s' may touch the kernel's arrays, and the file has no body for %.*s; add "
                    "it, or remove the call",
                    TOKEN_TEXT(*operation), TOKEN_TEXT(*name));
    else if (!is_mathematics(*name) && !parser->kernel->unread_function)
        parser->kernel->unread_function =
            loop_kernel_text(parser->kernel, name->text, name->length);
}

/* A function that is being read has no declaration meanwhile, which is how recursion shows. */
static void follow(struct parser *parser, size_t function, const struct call *call)
{
    struct token after = parser->token, start = parser->bindings[function].declaration;
    parser->bindings[function].declaration.text = NULL;
    parser->token = start;
    parse_function(parser, call);
    parser->bindings[function].declaration = start;
    if (!parser->failed)
        parser->token = after;
}

struct binding mlir_parse_call(struct parser *parser, const struct token *operation)
{
    struct token name = parser_expect_word(parser, "the name of a function");
    const struct binding *callee = parser_find(parser, &name);
    if (!callee || !callee->end) {
        pass_over_call(parser, operation, &name);
        return (struct binding){0};
    }
    if (!callee->declaration.text)
        parser_fail(parser, operation, "%.*s calls itself; write the recursion as a loop",
                    TOKEN_TEXT(name));
    else if ((parser->inlined_bytes += callee->end - callee->declaration.text) >
             LOOP_MAX_INLINED_BYTES)
        parser_fail(parser, operation,
                    "the calls come to more than the limit of %d MiB of code; analyse it in parts",
                    LOOP_MAX_INLINED_BYTES >> 20);
    struct call call = parse_actuals(parser);
    parser->returned = (struct binding){0};
    if (!parser->failed)
        follow(parser, callee - parser->bindings, &call);
    loop_release(call.actuals);
    return (struct binding){.value = parser->returned.value, .array = parser->returned.array};
}

/* Starts after the word func. Only a function that has a body is bound. */
static void survey_function(struct parser *parser)
{
    if (parser->token.kind == TOKEN_WORD && *parser->token.text != '@')
        parser_take(parser); /* private or public */
    struct token name = parser->token;
    bool has_body = find_body(parser);
    mlir_skip_operation(parser);
    if (!has_body || name.kind != TOKEN_WORD || name.length < 2)
        return;
    struct binding *function = parser_bind(parser, &name);
    function->declaration = name;
    function->end = parser->token.text;
}

/* Binds the aliases and the functions of the whole file. */
static void survey(struct parser *parser)
{
    while (parser->token.kind != TOKEN_END) {
        struct token token = parser_take(parser);
        if (*token.text == '#' && parser_accept(parser, "="))
            parser_bind(parser, &token)->declaration = parser->token;
        else if (token_is(&token, "\"func.func\""))
            parser_fail(parser, &token, "this is MLIR's generic form; pass it through mlir-opt");
        else if (mlir_is(&token, "global global_memref"))
            parser->has_public_global |= !parser_at(parser, "\"private\"");
        else if (mlir_is(&token, "func builtin.func"))
            survey_function(parser);
    }
}

static bool holds(struct parser *parser, const struct binding *function, const char *operations)
{
    for (parser->token = function->declaration; parser->token.text < function->end;
         parser_take(parser))
        if (mlir_is(&parser->token, operations))
            return true;
    return false;
}

static bool has_loops(struct parser *parser, const struct binding *function)
{
    return function->end &&
           holds(parser, function, "affine.for scf.for affine.parallel scf.parallel");
}

static bool accesses_memory(struct parser *parser, const struct binding *function)
{
    return has_loops(parser, function) ||
           (function->end && holds(parser, function, "affine.load load affine.store store"));
}

/* What main calls stays a candidate: that is the kernel, beside its setting up and printing. */
static void mark_callees(struct parser *parser, const struct binding *function)
{
    if (token_is(&function->name, "@main") || !accesses_memory(parser, function))
        return;
    for (parser->token = function->declaration; parser->token.text < function->end;) {
        struct token token = parser_take(parser);
        struct binding *callee =
            mlir_is(&token, "call") ? parser_find(parser, &parser->token) : NULL;
        if (callee && callee != function)
            callee->is_called = true;
    }
}

static const struct binding *choose_function(struct parser *parser)
{
    const struct binding *end = parser->bindings + parser->binding_count, *chosen = NULL;
    char names[200] = "";
    for (const struct binding *function = parser->bindings; function < end; function++)
        mark_callees(parser, function);
    bool some_have_loops = false;
    for (const struct binding *function = parser->bindings; function < end; function++)
        some_have_loops |= !function->is_called && has_loops(parser, function);
    int count = 0;
    for (const struct binding *function = parser->bindings; function < end; function++) {
        if (function->is_called ||
            !(some_have_loops ? has_loops : accesses_memory)(parser, function))
            continue;
        size_t used = strlen(names);
        snprintf(names + used, sizeof names - used, "%s%.*s", count++ ? ", " : "",
                 TOKEN_TEXT(without_sigil(function->name)));
        chosen = function;
    }
    if (count > 1)
        parser_fail(parser, &chosen->name,
                    "several functions access memory; choose one with --function: %s", names);
    return chosen;
}

/* A shell takes the quotes off a name that has them. */
static bool is_named(const struct binding *function, const char *wanted)
{
    struct token bare = without_sigil(function->name), unquoted = without_sigil(bare);
    unquoted.length -= !!unquoted.length;
    return token_is(&bare, wanted) || (*bare.text == '"' && token_is(&unquoted, wanted));
}

static const struct binding *find_function(struct parser *parser, const struct token *start)
{
    const char *wanted = parser->options->function;
    for (size_t i = 0; i < parser->binding_count; i++)
        if (parser->bindings[i].end && is_named(&parser->bindings[i], wanted + (*wanted == '@')))
            return &parser->bindings[i];
    parser_fail(parser, start, "there is no function '%.60s'", wanted);
    return NULL;
}

static size_t count_functions(const struct parser *parser)
{
    size_t count = 0;
    for (size_t i = 0; i < parser->binding_count; i++)
        count += parser->bindings[i].end != NULL;
    return count;
}

void parse_mlir(struct parser *parser)
{
    struct token start = parser->token;
    survey(parser);
    if (parser->failed)
        return;
    const struct binding *function = parser->options->function ? find_function(parser, &start)
                                     : parser->binding_count   ? choose_function(parser)
                                                               : NULL;
    if (!function || parser->failed)
        return;
    if (count_functions(parser) > 1)
        parser->kernel->function =
            loop_kernel_text(parser->kernel, function->name.text + 1, function->name.length - 1);
    follow(parser, function - parser->bindings, NULL);
}

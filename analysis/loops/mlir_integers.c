/* MLIR's integer arithmetic, as far as it stays affine. */
#include <string.h>

#include "analysis/loops/mlir.h"

/* Each operation under its present name and the one that it had before MLIR 14. */
static const char TRUNCATING[] = "divsi divi_signed";
static const char FLOORING[] = "divui divi_unsigned floordivsi floordivi_signed";
static const char CEILING[] = "ceildivsi ceildivui ceildivi_signed";
static const char SIGNED_REMAINDER[] = "remsi remi_signed", REMAINDER[] = "remui remi_unsigned";
static const char LEFT_SHIFT[] = "shli shift_left";
static const char RIGHT_SHIFT[] = "shrsi shrui shift_right_signed shift_right_unsigned";

enum { MAX_SHIFT = 39 };

expression_ref mlir_take_value(struct parser *parser)
{
    struct token name = parser_take(parser);
    parser_accept(parser, ",");
    return parser_value_of(parser, parser_find(parser, &name));
}

bool mlir_is_arithmetic(const struct token *operation)
{
    const char *const kinds[] = {"addi subi muli minsi maxsi",
                                 TRUNCATING,
                                 FLOORING,
                                 CEILING,
                                 SIGNED_REMAINDER,
                                 REMAINDER,
                                 LEFT_SHIFT,
                                 RIGHT_SHIFT};
    for (size_t i = 0; i < sizeof kinds / sizeof *kinds; i++)
        if (mlir_is(operation, kinds[i]))
            return true;
    return false;
}

/* Whether the value is a number or a size. Asking makes no parameter of it. */
static bool could_be_affine(const struct parser *parser, const struct token *name)
{
    const struct binding *binding = parser_find(parser, name);
    return binding && (binding->value || binding->may_be_parameter);
}

/* Towards zero, as in C. A parameter is never negative. */
static expression_ref truncated(struct parser *parser, expression_ref a, int64_t divisor)
{
    if (a->kind == LOOP_PARAMETER)
        return expression_new(parser, LOOP_FLOOR_DIVIDE, divisor, a, NULL);
    expression_ref zero = expression_constant(parser, 0);
    expression_ref above = expression_new(parser, LOOP_MAX, 0, a, zero);
    expression_ref below = expression_new(parser, LOOP_MIN, 0, a, zero);
    return expression_new(parser, LOOP_ADD, 0,
                          expression_new(parser, LOOP_FLOOR_DIVIDE, divisor, above, NULL),
                          expression_new(parser, LOOP_CEIL_DIVIDE, divisor, below, NULL));
}

static expression_ref by_number(struct parser *parser, const struct token *operation,
                                expression_ref a, int64_t b)
{
    bool left = mlir_is(operation, LEFT_SHIFT);
    if (left || mlir_is(operation, RIGHT_SHIFT))
        return b < 0 || b > MAX_SHIFT
                   ? NULL
                   : expression_new(parser, left ? LOOP_SCALE : LOOP_FLOOR_DIVIDE, (int64_t)1 << b,
                                    a, NULL);
    if (b <= 0)
        return NULL;
    if (mlir_is(operation, TRUNCATING))
        return truncated(parser, a, b);
    if (mlir_is(operation, SIGNED_REMAINDER))
        return expression_difference(
            parser, a, expression_new(parser, LOOP_SCALE, b, truncated(parser, a, b), NULL));
    if (mlir_is(operation, REMAINDER))
        return expression_new(parser, LOOP_MODULO, b, a, NULL);
    return expression_new(
        parser, mlir_is(operation, CEILING) ? LOOP_CEIL_DIVIDE : LOOP_FLOOR_DIVIDE, b, a, NULL);
}

expression_ref mlir_parse_arithmetic(struct parser *parser, const struct token *operation)
{
    struct token first = parser_take(parser);
    parser_expect(parser, ",");
    if (!could_be_affine(parser, &first) || !could_be_affine(parser, &parser->token))
        return NULL;
    expression_ref a = parser_value_of(parser, parser_find(parser, &first));
    expression_ref b = mlir_take_value(parser);
    if (!a || !b)
        return NULL;
    if (mlir_is(operation, "addi"))
        return expression_new(parser, LOOP_ADD, 0, a, b);
    if (mlir_is(operation, "subi"))
        return expression_difference(parser, a, b);
    if (mlir_is(operation, "minsi maxsi"))
        return expression_new(parser, mlir_is(operation, "minsi") ? LOOP_MIN : LOOP_MAX, 0, a, b);
    if (mlir_is(operation, "muli"))
        return expression_product(parser, a, b);
    b = expression_fixed(parser, b);
    return b->kind == LOOP_CONSTANT ? by_number(parser, operation, a, b->value) : NULL;
}

/* An unsigned comparison is not affine, since a negative number is a large one there. */
static expression_ref parse_comparison(struct parser *parser)
{
    static const char *const signs[][2] = {{"eq", "=="},  {"ne", "!="}, {"slt", "<"},
                                           {"sle", "<="}, {"sgt", ">"}, {"sge", ">="}};
    struct token predicate = parser_take(parser);
    if (predicate.kind == TOKEN_STRING && predicate.length >= 2) {
        predicate.text++;
        predicate.length -= 2;
    }
    parser_expect(parser, ",");
    struct token first = parser_take(parser);
    parser_expect(parser, ",");
    if (!could_be_affine(parser, &first) || !could_be_affine(parser, &parser->token))
        return NULL;
    for (size_t i = 0; i < sizeof signs / sizeof *signs; i++)
        if (token_is(&predicate, signs[i][0])) {
            expression_ref a = parser_value_of(parser, parser_find(parser, &first));
            expression_ref b = mlir_take_value(parser);
            return a && b ? expression_comparison(parser, signs[i][1], strlen(signs[i][1]), a, b)
                          : NULL;
        }
    return NULL;
}

static expression_ref take_condition(struct parser *parser)
{
    struct token name = parser_take(parser);
    const struct binding *binding = parser_find(parser, &name);
    parser_accept(parser, ",");
    return binding ? binding->condition : NULL;
}

expression_ref mlir_parse_logic(struct parser *parser, const struct token *operation)
{
    if (mlir_is(operation, "cmpi"))
        return parse_comparison(parser);
    expression_ref a = take_condition(parser), b = take_condition(parser);
    if (!a || !b)
        return NULL;
    expression_ref both = expression_new(parser, LOOP_AND, 0, a, b);
    expression_ref either = expression_new(parser, LOOP_OR, 0, a, b);
    if (!mlir_is(operation, "xori xor"))
        return mlir_is(operation, "andi and") ? both : either;
    return expression_new(parser, LOOP_AND, 0, either,
                          expression_new(parser, LOOP_NOT, 0, both, NULL));
}

/* Lowering an affine map writes min, max, floordiv, ceildiv and mod with these. */
expression_ref mlir_parse_select(struct parser *parser)
{
    expression_ref condition = take_condition(parser);
    struct token first = parser_take(parser);
    parser_expect(parser, ",");
    struct token second = parser_take(parser);
    if (!condition || !parser_accept(parser, ":") || !mlir_is(&parser->token, "index i32 i64") ||
        !could_be_affine(parser, &first) || !could_be_affine(parser, &second))
        return NULL;
    expression_ref a = parser_value_of(parser, parser_find(parser, &first));
    expression_ref b = parser_value_of(parser, parser_find(parser, &second));
    expression_ref otherwise = expression_new(parser, LOOP_NOT, 0, condition, NULL);
    return expression_new(parser, LOOP_ADD, 0,
                          expression_new(parser, LOOP_GUARDED, 0, condition, a),
                          expression_new(parser, LOOP_GUARDED, 0, otherwise, b));
}

/* NULL for anything but an integer that could be a size. */
expression_ref mlir_parse_constant(struct parser *parser)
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

/* Affine expressions and conditions, in the syntax of both languages. */
#include <stdlib.h>

#include "analysis/loops/parser.h"
#include "analysis/loops/system.h"

static expression_ref parse_disjunction(struct parser *parser);
static expression_ref parse_operand(struct parser *parser);

static bool is_constant(expression_ref expression)
{
    return expression && expression->kind == LOOP_CONSTANT;
}

static bool fold(enum loop_operator kind, int64_t value, expression_ref left, expression_ref right,
                 __int128 *result)
{
    if (!is_constant(left) || (right && !is_constant(right)))
        return false;
    __int128 a = left->value, b = right ? right->value : value;
    if (kind == LOOP_ADD)
        *result = a + b;
    else if (kind == LOOP_MIN || kind == LOOP_MAX)
        *result = (a < b) == (kind == LOOP_MIN) ? a : b;
    else if (kind == LOOP_SCALE)
        *result = a * b;
    else if (kind == LOOP_FLOOR_DIVIDE)
        *result = loop_floor_divide(a, value);
    else if (kind == LOOP_CEIL_DIVIDE)
        *result = -loop_floor_divide(-a, value);
    else if (kind == LOOP_MODULO)
        *result = a - b * loop_floor_divide(a, value);
    return kind < LOOP_NOT_NEGATIVE;
}

expression_ref expression_new(struct parser *parser, enum loop_operator kind, int64_t value,
                              expression_ref left, expression_ref right)
{
    static const struct loop_expression after_error = {.value = 1, .size = 1};
    if (parser->failed)
        return &after_error;
    struct loop_expression made = {kind, value, left, right,
                                   1 + (left ? left->size : 0) + (right ? right->size : 0)};
    __int128 number = value;
    if (fold(kind, value, left, right, &number))
        made = (struct loop_expression){.value = (int64_t)number, .size = 1};
    if (number > LOOP_MAX_NUMBER || number < -LOOP_MAX_NUMBER)
        parser_fail(parser, &parser->token, "a number here exceeds the limit of 10^12");
    if (made.size > LOOP_MAX_EXPRESSION)
        parser_fail(parser, &parser->token, "an expression may have %d operators and operands",
                    LOOP_MAX_EXPRESSION);
    struct loop_expression *kept = loop_kernel_allocate(parser->kernel, sizeof *kept);
    *kept = made;
    return parser->failed ? &after_error : kept;
}

expression_ref expression_constant(struct parser *parser, int64_t value)
{
    return expression_new(parser, LOOP_CONSTANT, value, NULL, NULL);
}

expression_ref expression_difference(struct parser *parser, expression_ref a, expression_ref b)
{
    return expression_new(parser, LOOP_ADD, 0, a, expression_new(parser, LOOP_SCALE, -1, b, NULL));
}

expression_ref expression_comparison(struct parser *parser, const char *sign, size_t length,
                                     expression_ref left, expression_ref right)
{
    expression_ref gap = *sign == '<' ? expression_difference(parser, right, left)
                                      : expression_difference(parser, left, right);
    if (length == 1)
        gap = expression_difference(parser, gap, expression_constant(parser, 1));
    if (*sign == '<' || *sign == '>')
        return expression_new(parser, LOOP_NOT_NEGATIVE, 0, gap, NULL);
    expression_ref equal = expression_new(parser, LOOP_IS_ZERO, 0, gap, NULL);
    return *sign == '=' ? equal : expression_new(parser, LOOP_NOT, 0, equal, NULL);
}

expression_ref expression_fixed(struct parser *parser, expression_ref expression)
{
    struct loop_kernel *kernel = parser->kernel;
    if (!loop_is_known(expression, &kernel->sizes))
        return expression;
    if (expression->kind == LOOP_PARAMETER) {
        kernel->is_fixed[expression->value] = true;
        return expression_constant(parser, kernel->sizes.values[expression->value]);
    }
    return expression_new(parser, expression->kind, expression->value,
                          expression_fixed(parser, expression->left),
                          expression_fixed(parser, expression->right));
}

expression_ref expression_product(struct parser *parser, expression_ref a, expression_ref b)
{
    if (!is_constant(a))
        b = expression_fixed(parser, b);
    if (is_constant(b))
        return expression_new(parser, LOOP_SCALE, b->value, a, NULL);
    a = expression_fixed(parser, a);
    return is_constant(a) ? expression_new(parser, LOOP_SCALE, a->value, b, NULL) : NULL;
}

expression_ref parser_value_of(struct parser *parser, struct binding *binding)
{
    if (binding && !binding->value && binding->may_be_parameter)
        binding->value = parser_add_parameter(parser, &binding->name, "");
    return binding ? binding->value : NULL;
}

typedef expression_ref expression_parser(struct parser *parser);

static expression_ref checked(struct parser *parser, const struct token *start,
                              expression_ref expression, bool want_condition)
{
    if ((expression->kind >= LOOP_NOT_NEGATIVE) != want_condition)
        parser_fail(parser, start,
                    want_condition ? "expected a comparison, such as 'i < n'"
                                   : "expected a number, not a comparison");
    return expression;
}

static expression_ref parse_as(struct parser *parser, expression_parser *parse, bool condition)
{
    struct token start = parser->token;
    return checked(parser, &start, parse(parser), condition);
}

static expression_ref divided(struct parser *parser, enum loop_operator kind, expression_ref left)
{
    struct token start = parser->token;
    expression_ref divisor = expression_fixed(parser, parse_as(parser, parse_operand, false));
    if (!is_constant(divisor))
        parser_fail(parser, &start,
                    "dividing by a variable is not affine; divide by a number, or by a size that "
                    "has a value from --set");
    else if (divisor->value <= 0)
        parser_fail(parser, &start, "a divisor must be positive");
    return expression_new(parser, kind, divisor->value, left, NULL);
}

static expression_ref parse_call(struct parser *parser, const struct token *name)
{
    expression_ref result;
    if (token_is(name, "min") || token_is(name, "max")) {
        enum loop_operator kind = token_is(name, "min") ? LOOP_MIN : LOOP_MAX;
        result = parse_integer_expression(parser);
        while (parser_accept(parser, ","))
            result = expression_new(parser, kind, 0, result, parse_integer_expression(parser));
    } else if (token_is(name, "floor") || token_is(name, "ceil")) {
        result = parse_as(parser, parse_operand, false);
        if (!parser_accept(parser, "/"))
            parser_unexpected(parser, "'/', as in 'ceil((n + 1) / 2)'");
        result =
            divided(parser, token_is(name, "ceil") ? LOOP_CEIL_DIVIDE : LOOP_FLOOR_DIVIDE, result);
    } else {
        if (!parser->mlir || !token_is(name, "symbol"))
            parser_fail(parser, name,
                        "'%.*s' is not affine; the functions are min, max, floor and ceil",
                        TOKEN_TEXT(*name));
        result = parse_integer_expression(parser);
    }
    parser_expect(parser, ")");
    return result;
}

static expression_ref parse_name(struct parser *parser)
{
    struct token name = parser_take(parser);
    struct binding *binding = parser_find(parser, &name);
    if (!binding && parser_accept(parser, "("))
        return parse_call(parser, &name);
    expression_ref value = parser_value_of(parser, binding);
    if (value)
        return value;
    if (binding)
        parser_fail(parser, &name,
                    "'%.*s' is not affine: only iterators, parameters and numbers may stand here%s",
                    TOKEN_TEXT(name),
                    parser->mlir ? "; a size that multiplies or divides needs a value from --set"
                                 : "");
    else
        parser_fail(parser, &name, "'%.*s' is not defined%s", TOKEN_TEXT(name),
                    parser->mlir ? "" : "; if it is a size, list it after 'params'");
    return expression_constant(parser, 0);
}

static expression_ref parse_number(struct parser *parser)
{
    int64_t value = 0;
    if (parser->token.kind != TOKEN_NUMBER)
        parser_unexpected(parser, "a number or a name");
    for (int i = 0; i < parser->token.length && value <= LOOP_MAX_NUMBER; i++)
        value = value * 10 + (parser->token.text[i] - '0');
    expression_ref number = expression_constant(parser, value);
    parser_take(parser);
    return number;
}

static expression_ref parse_operand(struct parser *parser)
{
    expression_ref result;
    if (!parser_descend(parser)) {
        result = expression_constant(parser, 0);
    } else if (parser_accept(parser, "-")) {
        result = parse_as(parser, parse_operand, false);
        result = expression_new(parser, LOOP_SCALE, -1, result, NULL);
    } else if (parser_accept(parser, "!")) {
        result = expression_new(parser, LOOP_NOT, 0, parse_as(parser, parse_operand, true), NULL);
    } else if (parser_accept(parser, "(")) {
        result = parse_disjunction(parser);
        parser_expect(parser, ")");
    } else {
        result = parser->token.kind == TOKEN_WORD ? parse_name(parser) : parse_number(parser);
    }
    parser->nesting--;
    return result;
}

static expression_ref multiplied(struct parser *parser, const struct token *sign,
                                 expression_ref left)
{
    expression_ref product =
        expression_product(parser, left, parse_as(parser, parse_operand, false));
    if (!product)
        parser_fail(
            parser, sign,
            "a product of two variables is not affine; give a size its value with --set, or "
            "each dimension of a flattened array its own subscript");
    return product ? product : left;
}

static expression_ref parse_product(struct parser *parser)
{
    expression_ref left = parse_operand(parser);
    for (;;) {
        struct token sign = parser->token;
        if (parser_accept(parser, "*"))
            left = multiplied(parser, &sign, checked(parser, &sign, left, false));
        else if (parser_accept(parser, "/") || parser_accept(parser, "floordiv"))
            left = divided(parser, LOOP_FLOOR_DIVIDE, checked(parser, &sign, left, false));
        else if (parser_accept(parser, "ceildiv"))
            left = divided(parser, LOOP_CEIL_DIVIDE, checked(parser, &sign, left, false));
        else if (parser_accept(parser, "%") || parser_accept(parser, "mod"))
            left = divided(parser, LOOP_MODULO, checked(parser, &sign, left, false));
        else
            return left;
    }
}

static expression_ref parse_sum(struct parser *parser)
{
    expression_ref left = parse_product(parser);
    while (parser_at(parser, "+") || parser_at(parser, "-")) {
        struct token sign = parser_take(parser);
        checked(parser, &sign, left, false);
        expression_ref right = parse_as(parser, parse_product, false);
        left = token_is(&sign, "+") ? expression_new(parser, LOOP_ADD, 0, left, right)
                                    : expression_difference(parser, left, right);
    }
    return left;
}

static expression_ref parse_comparison(struct parser *parser)
{
    expression_ref left = parse_sum(parser);
    if (!parser_at(parser, "<") && !parser_at(parser, "<=") && !parser_at(parser, ">") &&
        !parser_at(parser, ">=") && !parser_at(parser, "==") && !parser_at(parser, "!="))
        return left;
    struct token sign = parser_take(parser);
    checked(parser, &sign, left, false);
    expression_ref right = parse_integer_expression(parser);
    return expression_comparison(parser, sign.text, (size_t)sign.length, left, right);
}

static expression_ref parse_joined(struct parser *parser, const char *sign, enum loop_operator kind,
                                   expression_parser *parse_part)
{
    struct token start = parser->token;
    expression_ref left = parse_part(parser);
    while (parser_accept(parser, sign)) {
        checked(parser, &start, left, true);
        left = expression_new(parser, kind, 0, left, parse_as(parser, parse_part, true));
    }
    return left;
}

static expression_ref parse_conjunction(struct parser *parser)
{
    return parse_joined(parser, "&&", LOOP_AND, parse_comparison);
}

static expression_ref parse_disjunction(struct parser *parser)
{
    return parse_joined(parser, "||", LOOP_OR, parse_conjunction);
}

expression_ref parse_integer_expression(struct parser *parser)
{
    return parse_as(parser, parse_sum, false);
}

expression_ref parse_condition(struct parser *parser)
{
    return parse_as(parser, parse_disjunction, true);
}

int64_t parse_step(struct parser *parser)
{
    struct token start = parser->token;
    expression_ref step = expression_fixed(parser, parse_integer_expression(parser));
    if (!is_constant(step) || step->value <= 0)
        parser_fail(parser, &start,
                    "a step must be a positive number, or a size that has one from --set; to go "
                    "downwards, use n - 1 - i for i");
    return step->value;
}

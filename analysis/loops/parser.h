/* What the two readers share: tokens, names, affine expressions, and building the kernel.
 *
 * After the first error every token is TOKEN_END and every expression is a constant, so callers
 * need not check each step. */
#ifndef ANALYSIS_LOOPS_PARSER_H
#define ANALYSIS_LOOPS_PARSER_H

#include "analysis/loops/kernel.h"

enum token_kind { TOKEN_END, TOKEN_WORD, TOKEN_NUMBER, TOKEN_STRING, TOKEN_MARK };

struct token {
    enum token_kind kind;
    const char *text;
    int length, line, column;
    bool starts_line;
};

typedef const struct loop_expression *expression_ref;

/* A name stands for at most one of these. In MLIR it may stand for none: a value that is not
 * affine. */
struct binding {
    struct token name;
    expression_ref value, condition;
    int array;                /* an index plus one */
    struct token declaration; /* of an MLIR map, set or function: where to read it from */
    const char *end;          /* of that function */
    bool is_called;           /* that function is, by another */
    bool may_be_parameter;    /* an MLIR integer that becomes one when first used */
    size_t alias;             /* the index plus one of the binding that this one is a cast of */
    size_t shadowed;          /* the index plus one of the previous binding in its bucket */
};

enum { BINDING_BUCKETS = 1024 };

struct parser {
    struct loop_kernel *kernel;
    const struct loop_read_options *options;
    struct mrc_error *error;
    bool mlir, failed;
    const char *end;
    struct token token; /* assigning an earlier token here goes back to it */
    int nesting;
    const struct loop_scope *scope;
    bool has_public_global;
    size_t inlined_bytes;
    struct binding returned; /* by the MLIR function that was read last */
    size_t binding_count;
    struct binding *bindings;
    size_t buckets[BINDING_BUCKETS];
};

/* lexer.c */
void parser_start(struct parser *parser, const char *text, size_t length);
struct token parser_take(struct parser *parser);
bool token_is(const struct token *token, const char *text);
bool parser_at(const struct parser *parser, const char *text);
bool parser_accept(struct parser *parser, const char *text);
void parser_expect(struct parser *parser, const char *text);
struct token parser_expect_word(struct parser *parser, const char *what);
void parser_fail(struct parser *parser, const struct token *at, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
void parser_unexpected(struct parser *parser, const char *wanted);
/* Counts one more level of nesting; the caller takes it off again, whatever the result. */
bool parser_descend(struct parser *parser);

/* For "%.*s" in messages. */
#define TOKEN_TEXT(token) ((token).length > 60 ? 60 : (token).length), (token).text

/* builder.c. A pointer to a binding lasts until the next name is bound. */
struct binding *parser_bind(struct parser *parser, const struct token *name);
struct binding *parser_find(const struct parser *parser, const struct token *name);
void parser_unbind(struct parser *parser, size_t binding_count);
/* The parameter is named after `at` and `suffix`, and differently from all others. */
expression_ref parser_add_parameter(struct parser *parser, const struct token *at,
                                    const char *suffix);
/* Whether the options give a value to the parameter that this name would become. */
bool parser_is_set(const struct parser *parser, const struct token *name);
/* These two return the array's index plus one, or 0. */
int parser_add_array(struct parser *parser, const struct token *at, const struct loop_array *array);
int parser_find_array(struct parser *parser, const struct token *name);
/* Reads "[subscripts]" and adds the access. */
void parser_read_access(struct parser *parser, const struct token *array_name);
void parser_enter_loop(struct parser *parser, const struct token *iterator, expression_ref lower,
                       expression_ref upper, int64_t step);
void parser_enter_branch(struct parser *parser, expression_ref condition);
void parser_leave_scope(struct parser *parser);

/* expression.c */
expression_ref expression_new(struct parser *parser, enum loop_operator kind, int64_t value,
                              expression_ref left, expression_ref right);
expression_ref expression_constant(struct parser *parser, int64_t value);
expression_ref expression_difference(struct parser *parser, expression_ref a, expression_ref b);
/* `sign` is one of the six of C. */
expression_ref expression_comparison(struct parser *parser, const char *sign, size_t length,
                                     expression_ref left, expression_ref right);
/* A constant if the sizes that are set make it one, which fixes them; otherwise as it was. */
expression_ref expression_fixed(struct parser *parser, expression_ref expression);
/* NULL if the product is not affine. */
expression_ref expression_product(struct parser *parser, expression_ref a, expression_ref b);
/* What a binding stands for, or NULL if that is not affine. */
expression_ref parser_value_of(struct parser *parser, struct binding *binding);
expression_ref parse_integer_expression(struct parser *parser);
expression_ref parse_condition(struct parser *parser);
int64_t parse_step(struct parser *parser);

void parse_loop_language(struct parser *parser);
void parse_mlir(struct parser *parser);

#endif

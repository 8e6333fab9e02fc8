/* The reader of MLIR's affine dialect, in the form that mlir-opt prints or once printed. */
#ifndef ANALYSIS_LOOPS_MLIR_H
#define ANALYSIS_LOOPS_MLIR_H

#include "analysis/loops/parser.h"

/* mlir_syntax.c: what lies within one operation */

bool mlir_is_value(const struct token *token);
/* Whether the operation is among `names`, which are separated by spaces. Those of the dialects
 * arith, cf, func and memref stand without it, as they did before MLIR 14. */
bool mlir_is(const struct token *operation, const char *names);
/* Takes one token, or a whole bracketed group. */
void mlir_skip(struct parser *parser);
/* Whether the operation being read has no more tokens. */
bool mlir_at_operation_end(const struct parser *parser);
void mlir_skip_operation(struct parser *parser);

/* Reads a map with its operands, and joins its results by `join`. For LOOP_AND it reads a set. */
expression_ref mlir_parse_application(struct parser *parser, enum loop_operator join);
/* Reads "memref<...>" and adds an array of that name. Returns its index plus one, or 0. */
int mlir_parse_memref(struct parser *parser, const struct token *name);

/* mlir_integers.c. These give NULL for what is not affine. */

expression_ref mlir_take_value(struct parser *parser);
bool mlir_is_arithmetic(const struct token *operation);
expression_ref mlir_parse_arithmetic(struct parser *parser, const struct token *operation);
expression_ref mlir_parse_constant(struct parser *parser);
expression_ref mlir_parse_select(struct parser *parser);
/* For cmpi, and for and, or and xor on its results. */
expression_ref mlir_parse_logic(struct parser *parser, const struct token *operation);

/* mlir_operations.c */

void mlir_parse_region(struct parser *parser);

/* mlir_functions.c */

/* Reads the function in place of the call, and returns what its first result stands for. */
struct binding mlir_parse_call(struct parser *parser, const struct token *operation);

#endif

/* The parts of MLIR's syntax that lie within one operation. */
#ifndef ANALYSIS_LOOPS_MLIR_H
#define ANALYSIS_LOOPS_MLIR_H

#include "analysis/loops/parser.h"

/* Takes one token, or a whole bracketed group. */
void mlir_skip(struct parser *parser);
/* Whether the operation being read has no more tokens. */
bool mlir_at_operation_end(const struct parser *parser);
void mlir_skip_operation(struct parser *parser);

/* Reads a map with its operands, and joins its results by `join`. For LOOP_AND it reads a set. */
expression_ref mlir_parse_application(struct parser *parser, enum loop_operator join);
/* Reads "memref<...>" and adds an array of that name. Returns its index plus one, or 0. */
int mlir_parse_memref(struct parser *parser, const struct token *name);

#endif

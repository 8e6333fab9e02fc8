/* An affine loop nest, as either reader gives it. */
#ifndef ANALYSIS_LOOPS_KERNEL_H
#define ANALYSIS_LOOPS_KERNEL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "analysis/loops/limits.h"
#include "base/error.h"

enum loop_operator {
    LOOP_CONSTANT,  /* value */
    LOOP_PARAMETER, /* the one with the index `value` */
    LOOP_ITERATOR,  /* of the enclosing loop that has `value` loops around it */
    LOOP_ADD,
    LOOP_MIN,
    LOOP_MAX,
    LOOP_GUARDED, /* `right` where the condition `left` holds, and 0 elsewhere */
    /* These four apply `value` to `left`. */
    LOOP_SCALE,
    LOOP_FLOOR_DIVIDE,
    LOOP_CEIL_DIVIDE,
    LOOP_MODULO,
    /* From here on, conditions. */
    LOOP_NOT_NEGATIVE,
    LOOP_IS_ZERO,
    LOOP_AND,
    LOOP_OR,
    LOOP_NOT,
};

struct loop_expression {
    enum loop_operator kind;
    int64_t value;
    const struct loop_expression *left, *right;
    int size; /* of the whole tree */
};

/* A loop or one branch of a condition. The kernel's top level is NULL. */
struct loop_scope {
    const struct loop_scope *parent;
    int depth;                                   /* loops, this one included */
    const struct loop_expression *condition;     /* NULL for a loop */
    const struct loop_expression *lower, *upper; /* upper is exclusive */
    int64_t step;
};

struct loop_array {
    const char *name;
    int rank, element_bytes;
    const struct loop_expression *extents[LOOP_MAX_RANK]; /* NULL where unknown */
};

struct loop_access {
    const struct loop_scope *scope;
    int array;
    int line, column;
    const struct loop_expression *subscripts[LOOP_MAX_RANK];
};

struct loop_sizes {
    bool is_set[LOOP_MAX_PARAMETERS];
    int64_t values[LOOP_MAX_PARAMETERS];
};

struct loop_kernel {
    const char *path;
    bool is_mlir;
    const char *function;        /* the one that was read, if the module has several; or NULL */
    bool assumes_branches;       /* some condition that is not affine went as the options said */
    const char *unread_function; /* the first that is called but has no body, or NULL */
    int parameter_count, array_count, access_count;
    const char *parameters[LOOP_MAX_PARAMETERS];
    struct loop_sizes sizes; /* from the settings that it was read with */
    /* Its value went into a step, a divisor or a factor, so the kernel holds for no other. */
    bool is_fixed[LOOP_MAX_PARAMETERS];
    struct loop_array *arrays;
    struct loop_access *accesses; /* in the order of the text */
    size_t allocation_count;
    void **allocations;
};

struct loop_setting {
    const char *name;
    int64_t value;
};

enum loop_branch { LOOP_BRANCH_UNKNOWN, LOOP_BRANCH_THEN, LOOP_BRANCH_ELSE };

struct loop_read_options {
    int element_bytes;    /* 0: the memref's type in MLIR, otherwise 8 */
    const char *function; /* of an MLIR module; NULL for the outermost one with accesses */
    size_t setting_count;
    const struct loop_setting *settings; /* the last for a parameter holds */
    enum loop_branch branch;
};

/* Reads either language, telling them apart by content. The path "-" is standard input. */
struct loop_kernel *loop_kernel_read(const char *path, const struct loop_read_options *options,
                                     struct mrc_error *error);
struct loop_kernel *loop_kernel_parse(const char *path, const char *text, size_t length,
                                      const struct loop_read_options *options,
                                      struct mrc_error *error);
void loop_kernel_free(struct loop_kernel *kernel);

/* Zeroed memory that is freed with the kernel. */
void *loop_kernel_allocate(struct loop_kernel *kernel, size_t bytes);
const char *loop_kernel_text(struct loop_kernel *kernel, const char *text, size_t length);
/* MLIR's %0 is the parameter v0, which either name may set. */
bool loop_setting_names(const struct loop_setting *setting, const char *parameter);
/* Whether a bound, a condition or a subscript depends on the parameter. */
bool loop_kernel_uses(const struct loop_kernel *kernel, int parameter);

bool loop_mentions(const struct loop_expression *expression, enum loop_operator kind, int index);
/* Whether it holds only numbers and parameters that are set. False for NULL. */
bool loop_is_known(const struct loop_expression *expression, const struct loop_sizes *sizes);
/* A condition gives 0 or 1. Past 64 bits the result wraps around. */
int64_t loop_value(const struct loop_expression *expression, const struct loop_sizes *sizes,
                   const int64_t *iterators);

static inline int loop_depth(const struct loop_scope *scope)
{
    return scope ? scope->depth : 0;
}

/* Whether a bound or condition, of the scope or around it, has this parameter or iterator. */
bool loop_scope_mentions(const struct loop_scope *scope, enum loop_operator kind, int index);
/* The number of loops around both. */
int loop_shared_depth(const struct loop_scope *a, const struct loop_scope *b);
/* The enclosing loop that has `level` loops around it. */
const struct loop_scope *loop_at_level(const struct loop_scope *scope, int level);

#endif

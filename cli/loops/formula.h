/* Writes formulas in a kernel's own parameters. */
#ifndef CLI_LOOPS_FORMULA_H
#define CLI_LOOPS_FORMULA_H

#include <stdio.h>

#include "analysis/loops/table.h"

enum notation_style {
    NOTATION_TEXT, /* 9n/8 - 29/(32n) */
    NOTATION_CODE, /* 9*n/8 - 29/(32*n) */
    NOTATION_LATEX,
};

struct notation {
    enum notation_style style;
    const struct loop_table *table;
    const struct loop_derivation *derivation;
    const char *times;     /* between factors */
    char total[16];        /* a name for the number of accesses that no parameter has */
    char index_prefix[16]; /* likewise, for the variables of a family */
};

struct notation notation_for(const struct loop_table *table, enum notation_style style);

void write_name(FILE *out, const struct notation *notation, const char *name);
void write_variable(FILE *out, const struct notation *notation, int variable);
void write_polynomial(FILE *out, const struct notation *notation, const struct polynomial *poly);
/* poly / accesses. */
void write_per_access(FILE *out, const struct notation *notation, const struct polynomial *poly);
void write_least_cache(FILE *out, const struct notation *notation,
                       const struct loop_table_row *row);

/* These three put `separator` between items, and return how many they wrote. */
int write_constraints(FILE *out, const struct notation *notation, const struct system *system,
                      const char *separator);
/* The classes of the parameters, then the constraints of `region`. */
int write_conditions(FILE *out, const struct notation *notation, const struct system *region,
                     const char *separator);
int write_arrays(FILE *out, const struct notation *notation, const struct loop_array_set *arrays,
                 const char *separator);

#endif

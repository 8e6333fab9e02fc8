#include "cli/loops/formula.h"

#include <inttypes.h>
#include <string.h>

static bool begins_a_parameter(const struct loop_kernel *kernel, const char *prefix)
{
    for (int i = 0; i < kernel->parameter_count; i++)
        if (!strncmp(kernel->parameters[i], prefix, strlen(prefix)))
            return true;
    return false;
}

/* There are more letters than parameters, so one is free. */
static char free_letter(const struct loop_kernel *kernel, const char *letters)
{
    while (begins_a_parameter(kernel, (char[]){*letters, 0}))
        letters++;
    return *letters;
}

struct notation notation_for(const struct loop_table *table, enum notation_style style)
{
    const struct loop_derivation *derivation = table->evaluation->derivation;
    const struct loop_kernel *kernel = derivation->kernel;
    bool short_names = true;
    for (int i = 0; i < kernel->parameter_count; i++)
        short_names &= !derivation->classes[i].scale || !kernel->parameters[i][1];
    struct notation notation = {.style = style, .table = table, .derivation = derivation};
    if (style == NOTATION_LATEX)
        notation.times = short_names ? " " : "\\,";
    else
        notation.times = style == NOTATION_TEXT && short_names ? "" : "*";
    notation.total[0] = free_letter(kernel, "NTLSRUVWXYZHGFEDC");
    notation.index_prefix[0] = free_letter(kernel, "xyzuvwabcdefghpqr");
    return notation;
}

void write_name(FILE *out, const struct notation *notation, const char *name)
{
    if (notation->style != NOTATION_LATEX || !name[0] || (!name[1] && name[0] != '_')) {
        fputs(name, out);
        return;
    }
    fputs("\\mathit{", out);
    for (; *name; name++)
        fprintf(out, "%s%c", strchr("_$#%", *name) ? "\\" : "", *name == '^' ? '-' : *name);
    fputc('}', out);
}

void write_variable(FILE *out, const struct notation *notation, int variable)
{
    const struct loop_kernel *kernel = notation->derivation->kernel;
    if (variable < kernel->parameter_count)
        write_name(out, notation, kernel->parameters[variable]);
    else
        fprintf(out, notation->style == NOTATION_LATEX ? "%s_{%d}" : "%s%d", notation->index_prefix,
                variable - kernel->parameter_count + 1);
}

/* From the quotients that derivations use to the parameters themselves. */
static struct polynomial in_parameters(const struct notation *notation,
                                       const struct polynomial *poly)
{
    struct polynomial converted = poly_copy(poly);
    for (int i = 0; i < notation->derivation->kernel->parameter_count; i++) {
        const struct loop_class *class = &notation->derivation->classes[i];
        if (class->scale)
            poly_rescale(&converted, i, 1, -class->offset, class->scale);
    }
    return converted;
}

/* One side of a fraction: a number times the variables whose power has the given sign. */
struct product {
    mpz_srcptr number;
    const int *powers;
    int sign;
};

static int factor_count(struct product product)
{
    int count = mpz_cmpabs_ui(product.number, 1) != 0;
    for (int v = 0; v < LOOP_MAX_VARIABLES; v++)
        count += product.powers[v] * product.sign > 0;
    return count;
}

static void write_product(FILE *out, const struct notation *notation, struct product product)
{
    const char *separator = "";
    if (mpz_cmpabs_ui(product.number, 1) || !factor_count(product)) {
        mpz_t magnitude;
        mpz_init(magnitude);
        mpz_abs(magnitude, product.number);
        mpz_out_str(out, 10, magnitude);
        mpz_clear(magnitude);
        separator = notation->times;
    }
    for (int v = 0; v < LOOP_MAX_VARIABLES; v++) {
        int power = product.powers[v] * product.sign;
        if (power <= 0)
            continue;
        fputs(separator, out);
        write_variable(out, notation, v);
        if (power > 1)
            fprintf(out, notation->style == NOTATION_LATEX ? "^{%d}" : "^%d", power);
        separator = *notation->times ? notation->times : power > 1 ? " " : "";
    }
}

static void write_sign(FILE *out, int sign, bool first)
{
    fputs(first ? (sign < 0 ? "-" : "") : (sign < 0 ? " - " : " + "), out);
}

static void write_term(FILE *out, const struct notation *notation, const mpq_t coefficient,
                       const int *powers)
{
    struct product above = {mpq_numref(coefficient), powers, 1};
    struct product below = {mpq_denref(coefficient), powers, -1};
    int factors = factor_count(below);
    bool latex = notation->style == NOTATION_LATEX;
    if (factors && latex)
        fputs("\\frac{", out);
    write_product(out, notation, above);
    if (!factors)
        return;
    fputs(latex ? "}{" : factors > 1 ? "/(" : "/", out);
    write_product(out, notation, below);
    fputs(latex ? "}" : factors > 1 ? ")" : "", out);
}

/* Writes each term divided by `divisor`, which may be NULL. */
static void write_terms(FILE *out, const struct notation *notation, const struct polynomial *poly,
                        const struct monomial *divisor)
{
    mpq_t coefficient;
    mpq_init(coefficient);
    for (size_t i = 0; i < poly->count; i++) {
        int powers[LOOP_MAX_VARIABLES];
        for (int v = 0; v < LOOP_MAX_VARIABLES; v++)
            powers[v] = poly->terms[i].powers[v] - (divisor ? divisor->powers[v] : 0);
        mpq_set(coefficient, poly->terms[i].coefficient);
        if (divisor)
            mpq_div(coefficient, coefficient, divisor->coefficient);
        write_sign(out, mpq_sgn(coefficient), !i);
        write_term(out, notation, coefficient, powers);
    }
    if (!poly->count)
        fputc('0', out);
    mpq_clear(coefficient);
}

void write_polynomial(FILE *out, const struct notation *notation, const struct polynomial *poly)
{
    struct polynomial converted = in_parameters(notation, poly);
    write_terms(out, notation, &converted, NULL);
    poly_free(&converted);
}

/* A quotient, and a remainder over the accesses. Changes `poly`. */
static void write_mixed_fraction(FILE *out, const struct notation *notation,
                                 struct polynomial *poly, const struct polynomial *accesses)
{
    struct polynomial whole = poly_divide(poly, accesses);
    if (whole.count || !poly->count)
        write_terms(out, notation, &whole, NULL);
    if (poly->count) {
        bool latex = notation->style == NOTATION_LATEX;
        int sign = mpq_sgn(poly->terms->coefficient);
        bool bare = poly->count == 1 && !mpz_cmp_ui(mpq_denref(poly->terms->coefficient), 1);
        poly_scale(poly, sign, 1);
        write_sign(out, sign, !whole.count);
        fputs(latex ? "\\frac{" : bare ? "" : "(", out);
        write_terms(out, notation, poly, NULL);
        fputs(latex ? "}{" : bare ? "/" : ")/", out);
        if (notation->style == NOTATION_CODE) {
            fputc('(', out);
            write_terms(out, notation, accesses, NULL);
            fputc(')', out);
        } else {
            fprintf(out, "%s%s", notation->total, latex ? "}" : "");
        }
    }
    poly_free(&whole);
}

void write_per_access(FILE *out, const struct notation *notation, const struct polynomial *poly)
{
    struct polynomial converted = in_parameters(notation, poly);
    struct polynomial accesses = in_parameters(notation, &notation->table->accesses);
    if (accesses.count == 1)
        write_terms(out, notation, &converted, accesses.terms);
    else
        write_mixed_fraction(out, notation, &converted, &accesses);
    poly_free(&converted);
    poly_free(&accesses);
}

void write_least_cache(FILE *out, const struct notation *notation, const struct loop_table_row *row)
{
    if (row->has_whole_lines) {
        write_polynomial(out, notation, &row->whole_lines);
        return;
    }
    bool latex = notation->style == NOTATION_LATEX;
    fputs(latex ? "\\left\\lceil " : "ceil(", out);
    write_per_access(out, notation, &row->cache_lines);
    fputs(latex ? " \\right\\rceil" : ")", out);
}

enum relation { AT_LEAST, AT_MOST, EQUAL };

static const char *sign_of(const struct notation *notation, enum relation relation)
{
    static const char signs[][3][8] = {[NOTATION_TEXT] = {">=", "<=", "="},
                                       [NOTATION_CODE] = {">=", "<=", "=="},
                                       [NOTATION_LATEX] = {"\\ge", "\\le", "="}};
    return signs[notation->style][relation];
}

/* Puts the last variable alone on the left. */
static void write_constraint(FILE *out, const struct notation *notation, struct affine row,
                             bool is_equality)
{
    int variable = LOOP_MAX_VARIABLES - 1;
    while (!row.of[variable])
        variable--;
    const struct loop_derivation *derivation = notation->derivation;
    struct loop_class class = {.scale = 1};
    if (variable < derivation->kernel->parameter_count)
        class = derivation->classes[variable];
    int own = row.of[variable];
    row.of[variable] = 0;
    struct polynomial bound = poly_affine(&row);
    poly_scale(&bound, -class.scale, own);
    poly_add_constant(&bound, class.offset);
    write_variable(out, notation, variable);
    fprintf(out, " %s ", sign_of(notation, is_equality ? EQUAL : own > 0 ? AT_LEAST : AT_MOST));
    write_polynomial(out, notation, &bound);
    poly_free(&bound);
}

int write_constraints(FILE *out, const struct notation *notation, const struct system *system,
                      const char *separator)
{
    int written = 0;
    for (size_t i = 0; i < system->count; i++) {
        const struct affine *row = &system->rows[i], *opposite = system_opposite(system, row);
        bool is_equality = opposite && opposite->constant + row->constant == 0;
        if (is_equality && opposite < row)
            continue;
        fputs(written++ ? separator : "", out);
        write_constraint(out, notation, *row, is_equality);
    }
    return written;
}

int write_conditions(FILE *out, const struct notation *notation, const struct system *region,
                     const char *separator)
{
    static const char remainder[][8] = {
        [NOTATION_TEXT] = "mod", [NOTATION_CODE] = "%", [NOTATION_LATEX] = "\\bmod"};
    const struct loop_kernel *kernel = notation->derivation->kernel;
    int written = 0;
    for (int i = 0; i < kernel->parameter_count; i++) {
        const struct loop_class *class = &notation->derivation->classes[i];
        int64_t period = class->scale * class->modulus;
        if (period == 1 || !loop_kernel_uses(kernel, i))
            continue;
        fputs(written++ ? separator : "", out);
        write_variable(out, notation, i);
        if (period)
            fprintf(out, " %s %" PRId64, remainder[notation->style], period);
        fprintf(out, " %s %" PRId64, sign_of(notation, EQUAL),
                class->offset + class->scale * class->residue);
    }
    fputs(written && region->count ? separator : "", out);
    return written + write_constraints(out, notation, region, separator);
}

int write_arrays(FILE *out, const struct notation *notation, const struct loop_array_set *arrays,
                 const char *separator)
{
    const struct loop_kernel *kernel = notation->derivation->kernel;
    int written = 0;
    for (int i = 0; i < kernel->array_count; i++) {
        if (!(arrays->words[i / 64] >> i % 64 & 1))
            continue;
        fputs(written++ ? separator : "", out);
        write_name(out, notation, kernel->arrays[i].name);
    }
    return written;
}

/* Written as a stream: counts exceed 64 bits, and there may be millions of intervals. Only the path
 * needs escaping, since the lexer admits no quote or backslash in a name. */
#include <string.h>

#include "cli/loops/output.h"
#include "cli/message.h"

static const char BETWEEN_STRINGS[] = "\", \"";

static void print_string(FILE *out, const char *text)
{
    fputc('"', out);
    while (*text) {
        size_t length = printable_length(text);
        if (!length || *text == '"' || *text == '\\')
            fprintf(out, "\\u%04x", (unsigned char)*text++);
        else
            text += fprintf(out, "%.*s", (int)length, text) < 0 ? strlen(text) : length;
    }
    fputc('"', out);
}

static void print_count(FILE *out, __int128 count)
{
    const long long chunk = 1000000000000000000;
    if (count >= chunk)
        print_count(out, count / chunk);
    fprintf(out, count >= chunk ? "%018lld" : "%lld", (long long)(count % chunk));
}

typedef void formula_writer(FILE *out, const struct notation *notation,
                            const struct polynomial *poly);

static void print_formula(FILE *out, const struct notation *notation, const char *key,
                          formula_writer *write, const struct polynomial *poly)
{
    fprintf(out, "\"%s\": \"", key);
    write(out, notation, poly);
    fputs("\", ", out);
}

static void print_arrays(FILE *out, const struct notation *notation,
                         const struct loop_array_set *arrays)
{
    fputs("\"arrays\": [\"", out);
    write_arrays(out, notation, arrays, BETWEEN_STRINGS);
    fputs("\"]", out);
}

static void print_conditions(FILE *out, const struct notation *notation, const char *key,
                             const struct system *region)
{
    const struct loop_kernel *kernel = notation->derivation->kernel;
    const char *quote = "";
    for (int i = 0; i < kernel->parameter_count; i++)
        quote = loop_kernel_uses(kernel, i) ? "\"" : quote;
    fprintf(out, " \"%s\": [%s", key, quote);
    write_conditions(out, notation, region, BETWEEN_STRINGS);
    fprintf(out, "%s],\n", quote);
}

static void print_heading(FILE *out, const struct notation *notation,
                          const struct loop_sizes *sizes)
{
    const struct loop_kernel *kernel = notation->derivation->kernel;
    const struct loop_table *table = notation->table;
    fputs("{\n \"kernel\": ", out);
    print_string(out, kernel->path);
    fprintf(out, ",\n \"line_bytes\": %d,\n \"parameters\": {", notation->derivation->line_bytes);
    for (int i = 0; i < kernel->parameter_count; i++) {
        fprintf(out, "%s\"%s\": ", i ? ", " : "", kernel->parameters[i]);
        if (sizes->is_set[i])
            print_count(out, sizes->values[i]);
        else
            fputs("null", out);
    }
    fputs("},\n ", out);
    print_formula(out, notation, "accesses_formula", write_polynomial, &table->accesses);
    print_formula(out, notation, "data_lines_formula", write_polynomial, &table->data_lines);
    fprintf(out, "\"ri_sum_test\": \"%s\",\n", table->sum_is_identity ? "identity" : "evaluated");
    print_conditions(out, notation, "conditions", &table->conditions);
    fprintf(out, " \"order_proved\": %s,\n", table->order_proved ? "true" : "false");
}

static void print_row_values(FILE *out, const struct loop_row *row)
{
    fprintf(out,
            ", \"values\": {\"ri_low\": %.17g, \"ri_high\": %.17g, \"portion\": %.15g, "
            "\"imaginary_portion\": %.15g, \"cache_lines\": %.15g, \"repeat_miss_ratio\": %.15g, "
            "\"miss_ratio\": %.15g}",
            mpq_get_d(row->lowest->low), mpq_get_d(row->last->high), row->portion,
            row->imaginary_portion, row->cache_lines, row->repeat_miss_ratio, row->miss_ratio);
}

static void print_table(FILE *out, const struct notation *notation, bool with_values)
{
    fputs(" \"table\": [", out);
    for (size_t i = 0; i < notation->table->row_count; i++) {
        const struct loop_table_row *row = &notation->table->rows[i];
        fprintf(out, "%s\n  {\"row\": %zu, ", i ? "," : "", i + 1);
        if (row->values->single)
            print_formula(out, notation, "ri", write_polynomial, &row->high);
        else
            fputs("\"ri\": null, ", out);
        print_formula(out, notation, "ri_low", write_polynomial, &row->low);
        print_formula(out, notation, "ri_high", write_polynomial, &row->high);
        print_formula(out, notation, "portion", write_per_access, &row->count);
        print_formula(out, notation, "imaginary_portion", write_per_access, &row->imaginary);
        print_formula(out, notation, "cache_lines", write_per_access, &row->cache_lines);
        print_formula(out, notation, "repeat_miss_ratio", write_per_access, &row->repeat_misses);
        print_formula(out, notation, "miss_ratio", write_per_access, &row->misses);
        fprintf(out, "\"exact\": %s, ", row->values->exact ? "true" : "false");
        print_arrays(out, notation, &row->arrays);
        if (with_values)
            print_row_values(out, row->values);
        fputc('}', out);
    }
    fputs("\n ],\n", out);
}

static void print_scaling(FILE *out, const struct notation *notation)
{
    fputs(" \"scaling\": [\n  {\"max_miss_ratio\": \"1\", \"min_cache_lines\": \"0\", \"row\": 0}",
          out);
    for (size_t i = 0; i < notation->table->row_count; i++) {
        const struct loop_table_row *row = &notation->table->rows[i];
        if (!row->scales)
            continue;
        fputs(",\n  {", out);
        print_formula(out, notation, "max_miss_ratio", write_per_access, &row->misses);
        fputs("\"min_cache_lines\": \"", out);
        write_least_cache(out, notation, row);
        fprintf(out, "\", \"row\": %zu}", i + 1);
    }
    fputs("\n ],\n", out);
}

static void print_piece(FILE *out, const struct notation *notation,
                        const struct loop_family *family, const struct system *domain,
                        const struct polynomial *count, size_t index)
{
    fputs(index ? ",\n  {" : "\n  {", out);
    print_formula(out, notation, "ri", write_polynomial, &family->interval);
    print_formula(out, notation, "count", write_polynomial, count);
    fprintf(out, "\"imaginary\": %s, \"variables\": [", family->imaginary ? "true" : "false");
    for (int k = 0; k < family->dimensions; k++) {
        fputs(k ? ", \"" : "\"", out);
        write_variable(out, notation, notation->derivation->kernel->parameter_count + k);
        fputc('"', out);
    }
    fputs(domain->count ? "], \"where\": [\"" : "], \"where\": [", out);
    fputs(write_constraints(out, notation, domain, BETWEEN_STRINGS) ? "\"], " : "], ", out);
    print_arrays(out, notation, &family->arrays);
    fputc('}', out);
}

static void print_pieces(FILE *out, const struct notation *notation)
{
    struct system assumed = loop_assumptions(notation->derivation);
    print_conditions(out, notation, "piece_conditions", &assumed);
    fputs(" \"pieces\": [", out);
    loops_write_pieces(out, notation, print_piece);
    fputs("\n ],\n", out);
    system_free(&assumed);
}

static void print_intervals(FILE *out, const struct loop_distribution *distribution)
{
    if (!distribution->exact) {
        fputs(" \"intervals\": null,\n", out);
        return;
    }
    fputs(" \"intervals\": [", out);
    for (size_t i = 0; i < distribution->count; i++) {
        fputs(i ? ",\n  {\"ri\": " : "\n  {\"ri\": ", out);
        print_count(out, distribution->intervals[i].length);
        fputs(", \"count\": ", out);
        print_count(out, distribution->intervals[i].count);
        fputs(", \"imaginary\": ", out);
        print_count(out, distribution->intervals[i].imaginary);
        fputc('}', out);
    }
    fputs("\n ],\n", out);
}

static void print_evaluation(FILE *out, const struct loops_result *result)
{
    const struct loop_evaluation *evaluation = result->table->evaluation;
    gmp_fprintf(out, " \"accesses\": %Qd,\n \"data_lines\": %Qd,\n \"curve\": [",
                evaluation->accesses, evaluation->data_lines);
    for (size_t i = 0; i < result->curve.count; i++) {
        const struct mrc_point *point = &result->curve.points[i];
        fprintf(out, "%s\n  {\"cache_bytes\": %.0f, \"cache_lines\": %.0f, \"miss_ratio\": %.15g}",
                i ? "," : "", point->lines * evaluation->derivation->line_bytes, point->lines,
                point->ratio);
    }
    fputs("\n ],\n", out);
    fprintf(out, " \"curve_phases\": %zu,\n \"curve_sampled\": %s,\n",
            result->forecast->phase_count ? result->forecast->phase_count : 1,
            result->forecast->sampled ? "true" : "false");
    print_intervals(out, &result->forecast->whole);
}

void loops_write_json(FILE *out, const struct loops_result *result)
{
    struct notation notation = notation_for(result->table, NOTATION_CODE);
    print_heading(out, &notation, result->sizes);
    print_table(out, &notation, result->forecast);
    print_scaling(out, &notation);
    if (result->show_pieces)
        print_pieces(out, &notation);
    if (result->forecast)
        print_evaluation(out, result);
    fprintf(out, " \"cpu_seconds\": {\"derive\": %.6f, \"evaluate\": %.6f, \"list\": %.6f}\n}\n",
            result->derive_seconds, result->evaluate_seconds, result->list_seconds);
}

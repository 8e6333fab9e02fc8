#include <stdlib.h>
#include <string.h>

#include "cli/loops/output.h"
#include "cli/message.h"
#include "cli/values.h"

/* A table wider than this is printed a cell to a line. */
enum { MAX_WIDTH = 160, MAX_COLUMNS = 1 + COLUMN_COUNT };

/* Cells are written to `cells` with a tab or a newline after each, and aligned at the end. The
 * first row holds the headings. */
struct grid {
    FILE *cells;
    char *text;
    size_t length;
};

static void grid_open(struct grid *grid, FILE *out, const char *headings)
{
    *grid = (struct grid){0};
    grid->cells = open_memstream(&grid->text, &grid->length);
    if (!grid->cells)
        grid->cells = out; /* still readable, though not aligned */
    fprintf(grid->cells, "%s\n", headings);
}

static void print_aligned(FILE *out, const char *cell, const int *widths)
{
    for (int column = 0; *cell;) {
        int length = (int)strcspn(cell, "\t\n");
        if (cell[length] == '\n')
            fprintf(out, "  %.*s\n", length, cell);
        else
            fprintf(out, "  %-*.*s", widths[column], length, cell);
        column = cell[length] == '\n' ? 0 : column + 1;
        cell += length + 1;
    }
}

static void print_stacked(FILE *out, const char *text)
{
    const char *heading = text;
    for (const char *cell = strchr(text, '\n') + 1; *cell;) {
        int length = (int)strcspn(cell, "\t\n"), heading_length = (int)strcspn(heading, "\t\n");
        fprintf(out, heading == text ? "  %.*s %.*s\n" : "    %-16.*s%.*s\n", heading_length,
                heading, length, cell);
        heading = cell[length] == '\n' ? text : heading + heading_length + 1;
        cell += length + 1;
    }
}

static void grid_close(struct grid *grid, FILE *out)
{
    if (grid->cells != out && !fclose(grid->cells)) {
        int widths[MAX_COLUMNS] = {0}, column = 0, total = 0;
        for (const char *cell = grid->text; *cell;) {
            int length = (int)strcspn(cell, "\t\n");
            widths[column] = length > widths[column] ? length : widths[column];
            column = cell[length] == '\n' ? 0 : column + 1;
            cell += length + 1;
        }
        for (column = 0; column < MAX_COLUMNS; column++)
            total += widths[column] ? widths[column] + 2 : 0;
        if (total <= MAX_WIDTH)
            print_aligned(out, grid->text, widths);
        else
            print_stacked(out, grid->text);
    }
    free(grid->text);
}

static const char HEADINGS[] = "Row\tArrays\tRI\tP\tImaginary\tc (lines)\tm (repeat)\tMiss ratio";

static void print_heading(FILE *out, const struct notation *notation)
{
    const struct loop_table *table = notation->table;
    const struct loop_kernel *kernel = notation->derivation->kernel;
    print_inert(out, kernel->path);
    if (kernel->function) {
        fputs(", function ", out);
        print_inert(out, kernel->function);
    }
    fprintf(out, ": reuse intervals (RI) with %d-byte lines\n  Accesses     %s = ",
            notation->derivation->line_bytes, notation->total);
    write_polynomial(out, notation, &table->accesses);
    fputs("\n  Data lines   ", out);
    write_polynomial(out, notation, &table->data_lines);
    fputs("\n  Holds for    ", out);
    if (!write_conditions(out, notation, &table->conditions, ", "))
        fputs("this kernel, which has no parameters", out);
    fprintf(out, "%s\n  RI-sum test  passed%s\n",
            table->order_proved ? "" : ", while the intervals are in the order shown",
            table->sum_is_identity ? "" : " at the sizes evaluated");
    struct loop_array_set padded = loops_padded_arrays(notation->derivation), none = {0};
    if (!memcmp(&padded, &none, sizeof none))
        return;
    fputs("  Each row of  ", out);
    write_arrays(out, notation, &padded, ", ");
    fputs(" is taken to start a line\n", out);
}

static void print_formulas(FILE *out, const struct notation *notation)
{
    const struct loop_table *table = notation->table;
    struct grid grid;
    fputc('\n', out);
    grid_open(&grid, out, HEADINGS);
    for (size_t i = 0; i < table->row_count; i++) {
        fprintf(grid.cells, "%zu", i + 1);
        for (int column = 0; column < COLUMN_COUNT; column++) {
            fputc('\t', grid.cells);
            loops_write_cell(grid.cells, notation, &table->rows[i], column);
        }
        fputc('\n', grid.cells);
    }
    grid_close(&grid, out);
}

static void print_scaling(FILE *out, const struct notation *notation)
{
    const struct loop_table *table = notation->table;
    struct grid grid;
    fputs("\nMin-max scaling\n", out);
    grid_open(&grid, out, "Row\tMin cache lines\tMax miss ratio\n0\t0\t1");
    for (size_t i = 0; i < table->row_count; i++) {
        if (!table->rows[i].scales)
            continue;
        fprintf(grid.cells, "%zu\t", i + 1);
        write_least_cache(grid.cells, notation, &table->rows[i]);
        fputc('\t', grid.cells);
        write_per_access(grid.cells, notation, &table->rows[i].misses);
        fputc('\n', grid.cells);
    }
    grid_close(&grid, out);
}

static void print_whole(FILE *out, const mpq_t number)
{
    mpz_t whole;
    mpz_init(whole);
    mpz_set_q(whole, number);
    mpz_out_str(out, 10, whole);
    mpz_clear(whole);
}

static void print_values(FILE *out, const struct notation *notation)
{
    const struct loop_table *table = notation->table;
    struct grid grid;
    grid_open(&grid, out, HEADINGS);
    for (size_t i = 0; i < table->row_count; i++) {
        const struct loop_row *row = table->rows[i].values;
        const char *bound = row->exact ? "" : "<= ";
        fprintf(grid.cells, "%zu\t", i + 1);
        loops_write_cell(grid.cells, notation, &table->rows[i], COLUMN_ARRAYS);
        fputc('\t', grid.cells);
        if (!row->single) {
            print_whole(grid.cells, row->lowest->low);
            fputs(" .. ", grid.cells);
        }
        print_whole(grid.cells, row->last->high);
        fprintf(grid.cells, "\t%.4g\t%.4g\t%s%.3f\t%s%.4g\t%s%.4g\n", row->portion,
                row->imaginary_portion, bound, row->cache_lines, bound, row->repeat_miss_ratio,
                bound, row->miss_ratio);
    }
    grid_close(&grid, out);
}

static void print_curve(FILE *out, const struct loops_result *result)
{
    const struct loop_evaluation *evaluation = result->table->evaluation;
    struct grid grid;
    fputc('\n', out);
    grid_open(&grid, out, "Cache\tMisses\tMiss ratio");
    for (size_t i = 0; i < result->curve.count; i++) {
        const struct mrc_point *point = &result->curve.points[i];
        fprintf(grid.cells, "%s\t%s\t%s\n",
                size_label(point->lines * evaluation->derivation->line_bytes).text,
                count_label(point->ratio * mpq_get_d(evaluation->accesses)).text,
                percent_label(point->ratio).text);
    }
    grid_close(&grid, out);
    if (result->forecast->phase_count)
        fprintf(out,
                "  These convert %zu phases one by one, which is nearer to LRU than the table.\n",
                result->forecast->phase_count);
    if (result->forecast->sampled)
        fputs("  They rest on a stratified sample of the intervals, which are too many to list.\n",
              out);
}

static void print_simulation(FILE *out, const struct loop_simulation *simulation)
{
    struct grid grid;
    fprintf(out, "\nSimulated, with the arrays one after another and their rows %s\n",
            simulation->packs_rows ? "packed" : "padded");
    grid_open(&grid, out, "Cache\tWays\tMisses\tMiss ratio");
    for (size_t i = 0; i < simulation->cache_count; i++) {
        const struct loop_cache *cache = &simulation->caches[i];
        fprintf(grid.cells, "%s\t%u\t%s\t%s\n",
                size_label((double)cache->sets * cache->ways * simulation->line_bytes).text,
                cache->ways, count_label((double)cache->misses).text,
                percent_label((double)cache->misses / simulation->accesses).text);
    }
    grid_close(&grid, out);
}

static void print_evaluation(FILE *out, const struct notation *notation,
                             const struct loops_result *result)
{
    const struct loop_kernel *kernel = notation->derivation->kernel;
    const char *separator = "At ";
    fputc('\n', out);
    for (int i = 0; i < kernel->parameter_count; i++) {
        if (!result->sizes->is_set[i])
            continue;
        fprintf(out, "%s%s = %lld", separator, kernel->parameters[i],
                (long long)result->sizes->values[i]);
        separator = ", ";
    }
    fputs(*separator == ',' ? ": " : "", out);
    print_whole(out, result->table->evaluation->accesses);
    fputs(" accesses to ", out);
    print_whole(out, result->table->evaluation->data_lines);
    fputs(" lines\n", out);
    print_values(out, notation);
    print_curve(out, result);
    if (result->simulation.cache_count)
        print_simulation(out, &result->simulation);
}

static void print_piece(void *out, const struct notation *notation,
                        const struct loop_family *family, const struct system *domain,
                        const struct polynomial *count, size_t index)
{
    fprintf(out, "  %zu. ", index + 1);
    write_arrays(out, notation, &family->arrays, ", ");
    fputs(family->imaginary ? ": imaginary RI " : ": RI ", out);
    write_polynomial(out, notation, &family->interval);
    fputs("; count ", out);
    write_polynomial(out, notation, count);
    fputs(!domain->count ? "" : family->dimensions ? "; for each point with " : "; if ", out);
    write_constraints(out, notation, domain, ", ");
    fputc('\n', out);
}

void loops_write_text(FILE *out, const struct loops_result *result)
{
    struct notation notation = notation_for(result->table, NOTATION_TEXT);
    struct system assumed = loop_assumptions(notation.derivation);
    print_heading(out, &notation);
    if (assumed.count)
        print_formulas(out, &notation);
    print_scaling(out, &notation);
    if (result->show_pieces) {
        struct notation explicit = notation;
        explicit.times = "*";
        fputs(assumed.count ? "\nPieces, for " : "\nPieces ", out);
        write_conditions(out, &explicit, &assumed, ", ");
        fputc('\n', out);
        loops_write_pieces(out, &explicit, print_piece);
    }
    if (result->forecast)
        print_evaluation(out, &notation, result);
    system_free(&assumed);
}

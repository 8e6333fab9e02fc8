/* Written as a stream: counts exceed 64 bits, and there may be millions of intervals. */
#include <stdlib.h>
#include <string.h>

#include "cli/json.h"
#include "cli/loops/output.h"

struct writer {
    struct json_stream json;
    struct notation notation;
    FILE *scratch; /* formulas are written here, and then taken as strings */
    char *text;
    size_t length;
};

static char *take_text(struct writer *writer)
{
    fputc(0, writer->scratch);
    fflush(writer->scratch);
    rewind(writer->scratch);
    return writer->text;
}

/* Each line of the scratch text is an item. */
static void put_list(struct writer *writer, const char *key)
{
    json_t *items = json_array();
    for (char *rest = take_text(writer); rest && *rest;)
        json_array_append_new(items, json_text(strsep(&rest, "\n")));
    json_put(&writer->json, key, items);
}

static void put_count(struct writer *writer, const char *key, __int128 count)
{
    const long long chunk = 1000000000000000000;
    if (count < chunk)
        json_put_number(&writer->json, key, "%lld", (long long)count);
    else if (count / chunk < chunk)
        json_put_number(&writer->json, key, "%lld%018lld", (long long)(count / chunk),
                        (long long)(count % chunk));
    else
        json_put_number(&writer->json, key, "%d%018lld%018lld", (int)(count / chunk / chunk),
                        (long long)(count / chunk % chunk), (long long)(count % chunk));
}

static void put_whole(struct writer *writer, const char *key, const mpq_t number)
{
    mpq_out_str(writer->scratch, 10, number);
    json_put_number(&writer->json, key, "%s", take_text(writer));
}

static void put_polynomial(struct writer *writer, const char *key, const struct polynomial *poly)
{
    write_polynomial(writer->scratch, &writer->notation, poly);
    json_put(&writer->json, key, json_text(take_text(writer)));
}

static void put_per_access(struct writer *writer, const char *key, const struct polynomial *poly)
{
    write_per_access(writer->scratch, &writer->notation, poly);
    json_put(&writer->json, key, json_text(take_text(writer)));
}

static void put_heading(struct writer *writer, const struct loop_sizes *sizes)
{
    struct json_stream *json = &writer->json;
    const struct loop_kernel *kernel = writer->notation.derivation->kernel;
    const struct loop_table *table = writer->notation.table;
    json_put(json, "kernel", json_text(kernel->path));
    if (kernel->function)
        json_put(json, "function", json_text(kernel->function));
    put_count(writer, "line_bytes", writer->notation.derivation->line_bytes);
    json_t *parameters = json_object();
    for (int i = 0; i < kernel->parameter_count; i++)
        json_object_set_new(parameters, kernel->parameters[i],
                            sizes->is_set[i] ? json_integer(sizes->values[i]) : json_null());
    json_put(json, "parameters", parameters);
    put_polynomial(writer, "accesses_formula", &table->accesses);
    put_polynomial(writer, "data_lines_formula", &table->data_lines);
    json_put(json, "ri_sum_test", json_string(table->sum_is_identity ? "identity" : "evaluated"));
    write_conditions(writer->scratch, &writer->notation, &table->conditions, "\n");
    put_list(writer, "conditions");
    json_put(json, "order_proved", json_boolean(table->order_proved));
    struct loop_array_set padded = loops_padded_arrays(writer->notation.derivation);
    write_arrays(writer->scratch, &writer->notation, &padded, "\n");
    put_list(writer, "padded_arrays");
}

static void put_values(struct json_stream *json, const struct loop_row *row)
{
    json_open(json, "values", '{');
    json_put_number(json, "ri_low", "%.17g", mpq_get_d(row->lowest->low));
    json_put_number(json, "ri_high", "%.17g", mpq_get_d(row->last->high));
    json_put_number(json, "portion", "%.15g", row->portion);
    json_put_number(json, "imaginary_portion", "%.15g", row->imaginary_portion);
    json_put_number(json, "cache_lines", "%.15g", row->cache_lines);
    json_put_number(json, "repeat_miss_ratio", "%.15g", row->repeat_miss_ratio);
    json_put_number(json, "miss_ratio", "%.15g", row->miss_ratio);
    json_close(json, '}');
}

static void put_row(struct writer *writer, size_t index, bool with_values)
{
    const struct loop_table_row *row = &writer->notation.table->rows[index];
    json_open(&writer->json, NULL, '{');
    put_count(writer, "row", index + 1);
    if (row->values->single)
        put_polynomial(writer, "ri", &row->high);
    else
        json_put(&writer->json, "ri", json_null());
    put_polynomial(writer, "ri_low", &row->low);
    put_polynomial(writer, "ri_high", &row->high);
    put_per_access(writer, "portion", &row->count);
    put_per_access(writer, "imaginary_portion", &row->imaginary);
    put_per_access(writer, "cache_lines", &row->cache_lines);
    put_per_access(writer, "repeat_miss_ratio", &row->repeat_misses);
    put_per_access(writer, "miss_ratio", &row->misses);
    json_put(&writer->json, "exact", json_boolean(row->values->exact));
    write_arrays(writer->scratch, &writer->notation, &row->arrays, "\n");
    put_list(writer, "arrays");
    if (with_values)
        put_values(&writer->json, row->values);
    json_close(&writer->json, '}');
}

static void put_tables(struct writer *writer, bool with_values)
{
    struct json_stream *json = &writer->json;
    const struct loop_table *table = writer->notation.table;
    json_open(json, "table", '[');
    for (size_t i = 0; i < table->row_count; i++)
        put_row(writer, i, with_values);
    json_close(json, ']');
    json_open(json, "scaling", '[');
    json_put(json, NULL,
             json_pack("{ss ss si}", "max_miss_ratio", "1", "min_cache_lines", "0", "row", 0));
    for (size_t i = 0; i < table->row_count; i++) {
        if (!table->rows[i].scales)
            continue;
        json_open(json, NULL, '{');
        put_per_access(writer, "max_miss_ratio", &table->rows[i].misses);
        write_least_cache(writer->scratch, &writer->notation, &table->rows[i]);
        json_put(json, "min_cache_lines", json_text(take_text(writer)));
        put_count(writer, "row", i + 1);
        json_close(json, '}');
    }
    json_close(json, ']');
}

static void put_piece(void *context, const struct notation *notation,
                      const struct loop_family *family, const struct system *domain,
                      const struct polynomial *count, size_t index)
{
    struct writer *writer = context;
    (void)index;
    json_open(&writer->json, NULL, '{');
    put_polynomial(writer, "ri", &family->interval);
    put_polynomial(writer, "count", count);
    json_put(&writer->json, "imaginary", json_boolean(family->imaginary));
    for (int k = 0; k < family->dimensions; k++) {
        write_variable(writer->scratch, notation,
                       notation->derivation->kernel->parameter_count + k);
        fputc('\n', writer->scratch);
    }
    put_list(writer, "variables");
    write_constraints(writer->scratch, notation, domain, "\n");
    put_list(writer, "where");
    write_arrays(writer->scratch, notation, &family->arrays, "\n");
    put_list(writer, "arrays");
    json_close(&writer->json, '}');
}

static void put_pieces(struct writer *writer)
{
    struct system assumed = loop_assumptions(writer->notation.derivation);
    write_conditions(writer->scratch, &writer->notation, &assumed, "\n");
    put_list(writer, "piece_conditions");
    json_open(&writer->json, "pieces", '[');
    loops_write_pieces(writer, &writer->notation, put_piece);
    json_close(&writer->json, ']');
    system_free(&assumed);
}

static void put_intervals(struct writer *writer, const struct loop_distribution *distribution)
{
    json_open(&writer->json, "intervals", '[');
    for (size_t i = 0; i < distribution->count; i++) {
        json_open(&writer->json, NULL, '{');
        put_count(writer, "ri", distribution->intervals[i].length);
        put_count(writer, "count", distribution->intervals[i].count);
        put_count(writer, "imaginary", distribution->intervals[i].imaginary);
        json_close(&writer->json, '}');
    }
    json_close(&writer->json, ']');
}

static void put_caches(struct json_stream *json, const struct loop_simulation *simulation)
{
    json_open(json, "caches", '[');
    for (size_t i = 0; i < simulation->cache_count; i++) {
        const struct loop_cache *cache = &simulation->caches[i];
        double misses = (double)cache->misses;
        json_put(json, NULL,
                 json_pack("{so si so sf}", "cache_bytes",
                           json_count((double)cache->sets * cache->ways * simulation->line_bytes),
                           "ways", (int)cache->ways, "misses", json_count(misses), "miss_ratio",
                           misses / simulation->accesses));
    }
    json_close(json, ']');
}

static void put_evaluation(struct writer *writer, const struct loops_result *result)
{
    struct json_stream *json = &writer->json;
    const struct loop_evaluation *evaluation = result->table->evaluation;
    const struct loop_forecast *forecast = result->forecast;
    put_whole(writer, "accesses", evaluation->accesses);
    put_whole(writer, "data_lines", evaluation->data_lines);
    json_open(json, "curve", '[');
    for (size_t i = 0; i < result->curve.count; i++) {
        const struct mrc_point *point = &result->curve.points[i];
        json_put(json, NULL,
                 json_pack("{so so sf}", "cache_bytes",
                           json_count(point->lines * evaluation->derivation->line_bytes),
                           "cache_lines", json_count(point->lines), "miss_ratio", point->ratio));
    }
    json_close(json, ']');
    put_caches(json, &result->simulation);
    put_count(writer, "curve_phases", forecast->phase_count ? forecast->phase_count : 1);
    json_put(json, "curve_sampled", json_boolean(forecast->sampled));
    if (forecast->whole.exact)
        put_intervals(writer, &forecast->whole);
    else
        json_put(json, "intervals", json_null());
}

int loops_write_json(FILE *out, const struct loops_result *result)
{
    struct writer writer = {.json.out = out,
                            .notation = notation_for(result->table, NOTATION_CODE)};
    writer.scratch = open_memstream(&writer.text, &writer.length);
    if (!writer.scratch)
        return -1;
    json_open(&writer.json, NULL, '{');
    put_heading(&writer, result->sizes);
    put_tables(&writer, result->forecast);
    if (result->show_pieces)
        put_pieces(&writer);
    if (result->forecast)
        put_evaluation(&writer, result);
    json_put(&writer.json, "cpu_seconds",
             json_pack("{sf sf sf}", "derive", result->derive_seconds, "evaluate",
                       result->evaluate_seconds, "list", result->list_seconds));
    json_close(&writer.json, '}');
    int status = fclose(writer.scratch);
    free(writer.text);
    return status;
}

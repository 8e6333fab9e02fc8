#include <math.h>
#include <string.h>

#include "cli/report/json.h"
#include "cli/report/text.h"
#include "cli/whatif/corun.h"

enum { NAME_COLUMNS = 24, MAX_MASK_BITS = 64 };

static double rate_share(const struct corun *corun, size_t index)
{
    double total = 0;
    for (size_t at = 0; at < corun->programs.count; at++)
        total += corun->programs.programs[at].rate;
    return corun->programs.programs[index].rate / total;
}

static double overall_ratio(const struct corun *corun, enum arrangement arrangement)
{
    double ratio = 0;
    for (size_t at = 0; at < corun->programs.count; at++)
        ratio += rate_share(corun, at) * corun->members[at].outcomes[arrangement].ratio;
    return ratio;
}

static bool has_schemata(const struct corun *corun)
{
    return corun->cache.ways && corun->cache.ways <= MAX_MASK_BITS;
}

/* Intel's masks must be contiguous, so each program takes the ways after those of the last. */
static struct label schemata(const struct corun *corun, const struct corun_member *member)
{
    struct label line;
    unsigned long long mask = ~0ull >> (MAX_MASK_BITS - member->units) << member->first_unit;
    snprintf(line.text, sizeof line.text, "L%d:%ld=%llx", corun->level,
             corun->first_id + member->cache, mask);
    return line;
}

static bool is_exhaustive(const struct corun *corun)
{
    return corun->caches == 1 || corun->programs.count <= MRC_MAX_EXACT_GROUPING;
}

static void print_name(const struct corun *corun, size_t index)
{
    const char *path = corun->programs.paths[index], *slash = strrchr(path, '/');
    int used = print_clipped(stdout, slash && strlen(path) > NAME_COLUMNS ? slash + 1 : path,
                             NAME_COLUMNS);
    printf("%*s", NAME_COLUMNS - used, "");
}

static void print_member(const struct corun *corun, size_t index)
{
    const struct mrc_point *outcomes = corun->members[index].outcomes;
    print_name(corun, index);
    printf(" %7s %8s", percent_label(rate_share(corun, index)).text,
           percent_label(outcomes[ALONE].ratio).text);
    for (enum arrangement arrangement = SHARED; arrangement < ARRANGEMENTS; arrangement++)
        printf(" %9s %8s", programs_size_label(&corun->programs, outcomes[arrangement].lines).text,
               percent_label(outcomes[arrangement].ratio).text);
    putchar('\n');
}

static void print_table(const struct corun *corun)
{
    printf("%*s %7s %8s %18s %18s\n", NAME_COLUMNS, "", "", "Alone", "Sharing", "Best partition");
    printf("%-*s %7s %8s %9s %8s %9s %8s\n", NAME_COLUMNS, "Program", "rate", "misses", "holds",
           "misses", "gets", "misses");
    for (unsigned cache = 0; cache < corun->caches; cache++)
        for (size_t at = 0, listed = 0; at < corun->programs.count; at++) {
            if (corun->members[at].cache != cache)
                continue;
            if (corun->caches > 1 && !listed++)
                printf("Cache %ld:\n", corun->first_id + cache);
            print_member(corun, at);
        }
    printf("%-*s %7s %8s %18s %18s\n", NAME_COLUMNS, "All", "",
           percent_label(overall_ratio(corun, ALONE)).text,
           percent_label(overall_ratio(corun, SHARED)).text,
           percent_label(overall_ratio(corun, PARTITIONED)).text);
}

static void print_schemata(const struct corun *corun)
{
    puts("\nThe partition as resctrl schemata, a group for each program (not applied):");
    for (size_t at = 0; at < corun->programs.count; at++) {
        const struct corun_member *member = &corun->members[at];
        print_name(corun, at);
        printf(" %2u way%s  %s\n", member->units, member->units == 1 ? " " : "s",
               schemata(corun, member).text);
    }
}

void print_corun(const struct corun *corun)
{
    printf("%zu programs, %zu cache%s of %s, ", corun->programs.count, corun->caches,
           corun->caches == 1 ? "" : "s",
           programs_size_label(&corun->programs, corun->cache.lines).text);
    if (corun->cache.ways)
        printf("%u ways", corun->cache.ways);
    else
        fputs("fully associative", stdout);
    printf("; %s access rates\n", corun->rates);
    programs_print_warnings(&corun->programs);
    putchar('\n');
    print_table(corun);
    if (has_schemata(corun))
        print_schemata(corun);
    if (!is_exhaustive(corun))
        printf("\nThe grouping is from a local search; a better one may exist.\n");
}

static json_t *json_outcome(const struct corun *corun, size_t index, enum arrangement arrangement)
{
    return json_point(&corun->members[index].outcomes[arrangement], corun->programs.line_bytes);
}

static json_t *json_member(const struct corun *corun, size_t index)
{
    const struct corun_member *member = &corun->members[index];
    const struct mrc_program *program = &corun->programs.programs[index];
    json_t *partition = json_outcome(corun, index, PARTITIONED);
    json_object_set_new(partition, "ways",
                        corun->cache.ways ? json_integer(member->units) : json_null());
    json_object_set_new(partition, "schemata",
                        json_text(has_schemata(corun) ? schemata(corun, member).text : NULL));
    json_t *object = json_pack("{so ss sf sI}", "profile", json_text(corun->programs.paths[index]),
                               "model", MODEL_NAMES[program->model], "rate", program->rate, "cache",
                               (json_int_t)corun->first_id + member->cache);
    json_object_update_new(object, json_outcome(corun, index, SHARED));
    json_object_set_new(object, "alone", json_outcome(corun, index, ALONE));
    json_object_set_new(object, "partition", partition);
    return object;
}

json_t *json_corun(const struct corun *corun)
{
    json_t *members = json_array();
    for (size_t at = 0; at < corun->programs.count; at++)
        json_array_append_new(members, json_member(corun, at));
    return json_pack("{so si so sI ss sb sf sf sf so sO}", "cache_bytes",
                     json_count(corun->cache.lines * corun->programs.line_bytes), "line_bytes",
                     (int)corun->programs.line_bytes, "ways",
                     corun->cache.ways ? json_integer(corun->cache.ways) : json_null(), "caches",
                     (json_int_t)corun->caches, "rates", corun->rates, "grouping_is_optimal",
                     is_exhaustive(corun), "miss_ratio", overall_ratio(corun, SHARED),
                     "alone_miss_ratio", overall_ratio(corun, ALONE), "partition_miss_ratio",
                     overall_ratio(corun, PARTITIONED), "programs", members, "warnings",
                     corun->programs.warnings);
}

/* The options of the commands that record. */
#include <ctype.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "cli/message.h"
#include "cli/recording.h"
#include "cli/values.h"

#define BLANKS " \t\r\n"

enum { MOST_OPTIONS = 32, LARGEST_LINE = 1 << 30, LEAST_INSTRUCTION_LINE = 16 };
static const double DEFAULT_OVERHEAD_PERCENT = 2;

static const char *variable_for(const struct command_option *option)
{
    /* A variable that named a process would turn every later command into an attach. */
    if (!strcmp(option->name, "pid") || !strcmp(option->name, "cgroup") ||
        !strcmp(option->name, "preloaded"))
        return NULL;
    char name[64];
    snprintf(name, sizeof name, "MRCPROF_%s", option->name);
    for (char *letter = name; *letter; letter++)
        *letter = *letter == '-' ? '_' : (char)toupper((unsigned char)*letter);
    const char *value = getenv(name);
    bool is_off =
        value && (!*value || (!option->value && (!strcmp(value, "0") || !strcasecmp(value, "no") ||
                                                 !strcasecmp(value, "false"))));
    return is_off ? NULL : value;
}

static bool read_duration(const char *text, double *seconds)
{
    static const struct {
        const char *name;
        double seconds;
    } units[] = {{"", 1},   {"ms", 0.001}, {"s", 1},    {"sec", 1},
                 {"m", 60}, {"min", 60},   {"h", 3600}, {"d", 86400}};
    if (!text)
        return true;
    *seconds = 0;
    const char *rest = text + strspn(text, BLANKS);
    for (char *end; *rest; rest = end + strspn(end, BLANKS)) { /* 1m30s adds up */
        double number = strtod(rest, &end), unit = 0;
        if (end == rest || !(number >= 0))
            break;
        end += strspn(end, BLANKS);
        size_t length = strcspn(end, "0123456789." BLANKS);
        for (size_t at = 0; at < sizeof units / sizeof *units; at++)
            if (strlen(units[at].name) == length && !strncasecmp(end, units[at].name, length))
                unit = units[at].seconds;
        end += length;
        if (!unit || (!length && (*end || *seconds)))
            break;
        *seconds += number * unit;
    }
    if (!*rest && *seconds >= 0.001 && *seconds <= 1e9)
        return true;
    usage_error("--duration needs a time of at least 1ms, such as 30, 30s, 5m or 1h, not '%s'",
                text);
    return false;
}

static bool read_pids(const char *text, struct record_options *options)
{
    const char *rest = text + strspn(text, "," BLANKS);
    do {
        char *end;
        long pid = strtol(rest, &end, 10);
        if (pid < 1 || pid > INT_MAX || (*end && !strchr("," BLANKS, *end))) {
            usage_error("--pid needs process ids, such as 4711 or 4711,4712, not '%s'", text);
            return false;
        }
        if (options->pid_count == MOST_PIDS - 1) {
            usage_error("--pid takes fewer than %d processes; name their parent, or use --cgroup",
                        MOST_PIDS);
            return false;
        }
        options->pids[options->pid_count++] = (pid_t)pid;
        rest = end + strspn(end, "," BLANKS);
    } while (*rest);
    return true;
}

static bool read_values(const struct arguments *given, struct record_options *options)
{
    static const char *const allocators[] = {"default", "jemalloc", NULL};
    static const char *const kinds[] = {"data", "instructions", NULL};
    int source = SOURCE_AUTO, allocator = 0, kind = 0;
    long pid = 0;
    uint64_t line = 64;
    if (!option_choice(given, "source", source_names, &source) ||
        !option_choice(given, "allocator", allocators, &allocator) ||
        !option_choice(given, "accesses", kinds, &kind) ||
        !option_integer(given, "preloaded", 1, INT_MAX, &pid) ||
        !option_number(given, "overhead", 0.01, 100, &options->overhead_percent) ||
        !read_duration(option_text(given, "duration"), &options->duration_s) ||
        !option_size(given, "line", &line))
        return false;
    if (line & (line - 1) || line > LARGEST_LINE) {
        usage_error("--line needs a power of two up to 1G, such as 64 or 4096, not '%s'",
                    option_text(given, "line"));
        return false;
    }
    options->source = (enum source)source;
    options->jemalloc = allocator;
    options->instructions = kind;
    if (pid)
        options->pids[options->pid_count++] = (pid_t)pid;
    options->cgroup = option_text(given, "cgroup");
    options->line_bytes = (uint32_t)line;
    options->preloaded = option_text(given, "preloaded");
    options->distances = option_text(given, "distances");
    options->children = !option_text(given, "no-children");
    options->output = option_text(given, "output");
    options->trace_path = option_text(given, "save-trace");
    options->bursts_path = option_text(given, "save-bursts");
    options->prometheus_path = option_text(given, "prometheus");
    return true;
}

static const char *conflict_in(const struct record_options *options)
{
    bool names_running = options->pid_count || options->cgroup;
    if (names_running && options->command)
        return options->cgroup ? "give either --cgroup PATH or a command, not both"
                               : "give either -p PID or a command, not both";
    if (!names_running && !options->command)
        return "name a program after '--', or what is running already with -p PID or --cgroup PATH";
    if (options->cgroup && !options->children)
        return "--cgroup takes every process in it; for only some, use -p with --no-children";
    if (options->jemalloc && !options->command)
        return "--allocator needs a command to start; for plain LD_PRELOAD, list jemalloc after "
               "the shim";
    if (options->trace_path && options->source != SOURCE_FULL)
        return "--save-trace needs every access; add --source full";
    if (options->bursts_path && options->source != SOURCE_AUTO && options->source != SOURCE_BURST)
        return "--save-bursts needs --source burst";
    if (options->instructions && source_is_hardware(options->source))
        return "the hardware sources sample only data accesses; --accesses instructions needs "
               "--source burst, continuous or full";
    if (options->instructions && options->line_bytes < LEAST_INSTRUCTION_LINE)
        return "--accesses instructions needs a --line of at least 16, which holds any instruction";
    if (source_is_hardware(options->source) &&
        (options->distances || options->preloaded || !options->children))
        return "--distances, --no-children and plain LD_PRELOAD need --source burst, "
               "continuous or full";
    return NULL;
}

bool record_options_read(const struct arguments *arguments, struct record_options *options)
{
    struct given_option merged[MOST_OPTIONS];
    struct arguments given = {.command = arguments->command, .options = merged};
    for (const struct command_option *option = arguments->command->options;
         option->name && given.option_count < MOST_OPTIONS; option++) {
        const char *value = option_text(arguments, option->name);
        if (value || (value = variable_for(option)))
            merged[given.option_count++] = (struct given_option){option, value};
    }
    *options =
        (struct record_options){.command = arguments->operand_count ? arguments->operands : NULL,
                                .overhead_percent = DEFAULT_OVERHEAD_PERCENT};
    if (!read_values(&given, options))
        return false;
    unsigned cgroups = 0;
    for (int at = 0; at < arguments->option_count; at++) {
        const struct given_option *one = &arguments->options[at];
        if (!strcmp(one->option->name, "pid") && !read_pids(one->value, options))
            return false;
        cgroups += !strcmp(one->option->name, "cgroup");
    }
    const char *conflict = cgroups > 1 ? "give --cgroup once; the cgroups below it are included"
                                       : conflict_in(options);
    if (conflict)
        usage_error("%s", conflict);
    return !conflict;
}

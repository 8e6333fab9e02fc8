#include "cli/loops/sizes.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli/message.h"
#include "cli/values.h"

static void append(char *text, size_t capacity, const char *separator, const char *item)
{
    size_t used = strlen(text);
    snprintf(text + used, capacity - used, "%s%s", used ? separator : "", item);
}

/* Reads 1000, 1e6 or 4K. */
static bool parse_value(const char *text, int64_t *value)
{
    char *end;
    uint64_t scaled;
    double number = strtod(text, &end);
    if (*end && parse_size(text, &scaled))
        number = (double)scaled;
    else if (*end || end == text)
        return false;
    if (!(number >= 0 && number <= LOOP_MAX_NUMBER) || number != floor(number))
        return false;
    *value = (int64_t)number;
    return true;
}

static int read_assignment(char *text, const struct loop_kernel *kernel, struct loop_sizes *sizes)
{
    char *equals = strchr(text, '=');
    if (!equals)
        return usage_error("--set takes NAME=VALUE, as in n=1000, not '%s'", text);
    const char *name = text + strspn(text, " %");
    *equals = 0;
    text[name - text + strcspn(name, " ")] = 0;
    char known[512] = "";
    for (int i = 0; i < kernel->parameter_count; i++) {
        append(known, sizeof known, ", ", kernel->parameters[i]);
        if (strcmp(kernel->parameters[i], name) != 0)
            continue;
        if (!parse_value(equals + 1, &sizes->values[i]))
            return usage_error("--set %s needs a whole number from 0 to 10^12, not '%s'", name,
                               equals + 1);
        sizes->is_set[i] = true;
        return 0;
    }
    return usage_error("%s has no parameter '%s'; it has %s", kernel->path, name,
                       *known ? known : "none");
}

static int read_assignments(const char *list, const struct loop_kernel *kernel,
                            struct loop_sizes *sizes)
{
    char *copy = strdup(list), *rest = copy;
    int status = copy ? 0 : fail("out of memory");
    while (rest && !status)
        status = read_assignment(strsep(&rest, ","), kernel, sizes);
    free(copy);
    return status;
}

int loops_read_sizes(const struct arguments *arguments, const struct loop_kernel *kernel,
                     const char *needs_all, struct loop_sizes *sizes)
{
    for (int i = 0; i < arguments->option_count; i++) {
        const struct given_option *given = &arguments->options[i];
        int status =
            strcmp(given->option->name, "set") ? 0 : read_assignments(given->value, kernel, sizes);
        if (status)
            return status;
    }
    char missing[512] = "";
    for (int i = 0; i < kernel->parameter_count; i++)
        if (!sizes->is_set[i] && loop_kernel_uses(kernel, i))
            append(missing, sizeof missing, "=VALUE,", kernel->parameters[i]);
    if (needs_all && *missing)
        return usage_error("%s needs every parameter set; add --set %s=VALUE", needs_all, missing);
    return 0;
}

void loops_title(char *title, size_t capacity, const struct loop_kernel *kernel,
                 const struct loop_sizes *sizes)
{
    snprintf(title, capacity, "%s", kernel->path);
    for (int i = 0; i < kernel->parameter_count; i++) {
        size_t used = strlen(title);
        if (sizes->is_set[i])
            snprintf(title + used, capacity - used, " %s=%lld", kernel->parameters[i],
                     (long long)sizes->values[i]);
    }
}

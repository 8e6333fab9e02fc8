#include "analysis/profile/profile.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "analysis/profile/excerpt.h"
#include "analysis/profile/index.h"
#include "base/array.h"

static struct mrc_table table_of(size_t entry_bytes)
{
    return (struct mrc_table){.key_bytes = entry_bytes, .entry_bytes = entry_bytes};
}

struct mrc_profile *mrc_profile_new(uint32_t line_bytes)
{
    struct mrc_profile *profile = calloc(1, sizeof *profile);
    struct mrc_profile_index *index = malloc(sizeof *index);
    if (!profile || !index) {
        free(profile);
        free(index);
        return NULL;
    }
    *index = (struct mrc_profile_index){
        .strings = {.key_bytes = sizeof(uint64_t), .entry_bytes = sizeof(struct mrc_string)},
        .processes = table_of(sizeof(struct mrc_process)),
        .frames = table_of(sizeof(struct mrc_frame)),
        .objects = table_of(sizeof(struct mrc_object)),
        .markers = table_of(sizeof(char *)),
    };
    profile->line_bytes = line_bytes;
    profile->index = index;
    return profile;
}

void mrc_profile_free(struct mrc_profile *profile)
{
    if (!profile)
        return;
    struct mrc_profile_index *index = profile->index;
    for (size_t at = 0; at < profile->fact_count; at++) {
        free(profile->facts[at].key);
        free(profile->facts[at].value);
    }
    for (size_t at = 0; at < profile->segment_count; at++)
        mrc_segment_free(&profile->segments[at]);
    for (size_t at = 0; at < profile->excerpt_count; at++)
        mrc_excerpt_free(&profile->excerpts[at]);
    for (size_t at = 0; at < index->strings.count; at++)
        free(((struct mrc_string *)index->strings.entries)[at].text);
    mrc_table_free(&index->strings);
    mrc_table_free(&index->processes);
    mrc_table_free(&index->frames);
    mrc_table_free(&index->objects);
    mrc_table_free(&index->markers);
    free(profile->facts);
    free(profile->segments);
    free(profile->excerpts);
    free(index);
    free(profile);
}

static struct mrc_fact *find_fact(const struct mrc_profile *profile, const char *key)
{
    for (size_t at = 0; at < profile->fact_count; at++)
        if (!strcmp(profile->facts[at].key, key))
            return &profile->facts[at];
    return NULL;
}

static struct mrc_fact *add_fact(struct mrc_profile *profile, const char *key)
{
    if (profile->fact_count >= MRC_MAX_FACTS)
        return NULL;
    struct mrc_fact *facts = reallocarray(profile->facts, profile->fact_count + 1, sizeof *facts);
    if (!facts)
        return NULL;
    profile->facts = facts;
    facts[profile->fact_count] = (struct mrc_fact){.key = strdup(key)};
    return facts[profile->fact_count].key ? &facts[profile->fact_count++] : NULL;
}

int mrc_profile_set(struct mrc_profile *profile, const char *key, const char *format, ...)
{
    char *value;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&value, format, arguments);
    va_end(arguments);
    if (length < 0)
        return -1;
    struct mrc_fact *fact = find_fact(profile, key);
    if (!fact && !(fact = add_fact(profile, key))) {
        free(value);
        return -1;
    }
    profile->index->fact_changes += !fact->value || strcmp(fact->value, value);
    free(fact->value);
    fact->value = value;
    return 0;
}

void mrc_profile_unset(struct mrc_profile *profile, const char *key)
{
    struct mrc_fact *fact = find_fact(profile, key);
    if (!fact)
        return;
    free(fact->key);
    free(fact->value);
    memmove(fact, fact + 1, (size_t)(profile->facts + --profile->fact_count - fact) * sizeof *fact);
    profile->index->fact_changes++;
}

const char *mrc_profile_text(const struct mrc_profile *profile, const char *key)
{
    const struct mrc_fact *fact = find_fact(profile, key);
    return fact ? fact->value : NULL;
}

double mrc_profile_number(const struct mrc_profile *profile, const char *key, double otherwise)
{
    const char *text = mrc_profile_text(profile, key);
    if (!text)
        return otherwise;
    char *end;
    double number = strtod(text, &end);
    return end != text && !*end && isfinite(number) ? number : otherwise;
}

bool mrc_profile_counts_keys(const struct mrc_profile *profile)
{
    const char *unit = mrc_profile_text(profile, "unit");
    return profile->line_bytes == 1 && (!unit || strcmp(unit, "bytes"));
}

/* Leaves in `key` the key that the text has, or would have. */
static mrc_id find_string(const struct mrc_table *strings, const char *text, size_t length,
                          uint64_t *key)
{
    const struct mrc_string *entries = strings->entries;
    for (*key = mrc_hash(text, length);; ++*key) {
        mrc_id id = mrc_table_find(strings, key);
        if (!id || (!strncmp(entries[id - 1].text, text, length) && !entries[id - 1].text[length]))
            return id;
    }
}

mrc_id mrc_profile_find_string(const struct mrc_profile *profile, const char *text)
{
    uint64_t key;
    return find_string(&profile->index->strings, text, strnlen(text, MRC_MAX_NAME_BYTES), &key);
}

char *mrc_profile_add_string(struct mrc_profile *profile, const char *text)
{
    struct mrc_profile_index *index = profile->index;
    text = text ? text : "";
    size_t length = strnlen(text, MRC_MAX_NAME_BYTES);
    uint64_t key;
    mrc_id id = find_string(&index->strings, text, length, &key);
    if (id)
        return ((struct mrc_string *)index->strings.entries)[id - 1].text;
    if (length && index->string_bytes > MRC_MAX_TEXT_BYTES)
        return NULL;
    char *copy = strndup(text, length);
    struct mrc_string *entry = copy ? mrc_table_get(&index->strings, &key) : NULL;
    if (!entry) {
        free(copy);
        return NULL;
    }
    index->string_bytes += length + 2 * sizeof *entry;
    return entry->text = copy;
}

static mrc_id add_entry(struct mrc_table *table, const void *entry)
{
    mrc_id id = mrc_table_find(table, entry);
    if (id || table->count >= MRC_MAX_ENTRIES)
        return id;
    return mrc_table_get(table, entry) ? (mrc_id)table->count : 0;
}

mrc_id mrc_profile_add_process(struct mrc_profile *profile, const struct mrc_process *process)
{
    /* Endless short-lived processes must leave room for the names of code and data. */
    bool crowded = profile->process_count >= MRC_MAX_PROCESSES ||
                   profile->index->string_bytes > MRC_MAX_TEXT_BYTES / 2;
    bool known = process->command && mrc_profile_find_string(profile, process->command);
    struct mrc_table *table = &profile->index->processes;
    struct mrc_process entry;
    memset(&entry, 0, sizeof entry);
    entry.pid = process->pid;
    entry.host = mrc_profile_add_string(profile, process->host);
    entry.command =
        mrc_profile_add_string(profile, crowded && !known ? "(other)" : process->command);
    if (profile->process_count >= MRC_MAX_PROCESSES && !mrc_table_find(table, &entry))
        entry.pid = 0;
    mrc_id id = entry.host && entry.command ? add_entry(table, &entry) : 0;
    profile->processes = table->entries;
    profile->process_count = table->count;
    return id;
}

mrc_id mrc_profile_add_frame(struct mrc_profile *profile, const struct mrc_frame *frame)
{
    struct mrc_table *table = &profile->index->frames;
    struct mrc_frame entry;
    memset(&entry, 0, sizeof entry);
    entry.function = mrc_profile_add_string(profile, frame->function);
    entry.file = mrc_profile_add_string(profile, frame->file);
    entry.module = mrc_profile_add_string(profile, frame->module);
    entry.line = frame->line;
    entry.inlined = frame->inlined;
    entry.caller = frame->caller <= profile->frame_count ? frame->caller : 0;
    mrc_id id = entry.function && entry.file && entry.module ? add_entry(table, &entry) : 0;
    profile->frames = table->entries;
    profile->frame_count = table->count;
    return id;
}

mrc_id mrc_profile_add_object(struct mrc_profile *profile, const struct mrc_object *object)
{
    struct mrc_table *table = &profile->index->objects;
    struct mrc_object entry;
    memset(&entry, 0, sizeof entry);
    entry.kind = object->kind;
    entry.name = mrc_profile_add_string(profile, object->name);
    entry.allocated_at = object->allocated_at;
    mrc_id id = entry.name ? add_entry(table, &entry) : 0;
    profile->objects = table->entries;
    profile->object_count = table->count;
    return id;
}

mrc_id mrc_profile_add_marker(struct mrc_profile *profile, const char *name)
{
    struct mrc_table *table = &profile->index->markers;
    char *entry = mrc_profile_add_string(profile, name);
    mrc_id id = entry ? add_entry(table, (const void *)&entry) : 0;
    profile->markers = (char **)table->entries;
    profile->marker_count = table->count;
    return id;
}

mrc_id mrc_profile_outer_frame(const struct mrc_profile *profile, mrc_id frame)
{
    enum { MAX_INLINE_DEPTH = 256 };
    for (int depth = 0; frame && depth < MAX_INLINE_DEPTH; depth++) {
        const struct mrc_frame *entry = &profile->frames[frame - 1];
        if (!entry->inlined || !entry->caller)
            break;
        frame = entry->caller;
    }
    return frame;
}

int mrc_profile_add_segment(struct mrc_profile *profile, struct mrc_segment *segment)
{
    if (!mrc_reserve(&profile->segments, &profile->index->segment_capacity, profile->segment_count,
                     sizeof *segment)) {
        mrc_segment_free(segment);
        return -1;
    }
    profile->segments[profile->segment_count++] = *segment;
    *segment = (struct mrc_segment){0};
    return 0;
}

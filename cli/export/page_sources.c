/* The stretches of source text that go into the page. */
#include <stdlib.h>
#include <string.h>

#include "analysis/blame/source_files.h"
#include "cli/export/page_scope.h"
#include "cli/export/text.h"
#include "cli/message.h"

enum { MOST_FILES = 64, MOST_TEXT_BYTES = 2 << 20, MOST_LINE_CHARACTERS = 300 };
enum { LINES_BEFORE = 12, LINES_AFTER = 6, TAB_COLUMNS = 4 };

static const char *const DOUBTS[] = {
    [MRC_SOURCE_AS_RECORDED] = "",
    [MRC_SOURCE_NEWER_THAN_PROGRAM] =
        "This file is newer than the program, so lines may have moved.",
    [MRC_SOURCE_FROM_FOLDER] = "This file is from --source-dir. If it is not the version that was "
                               "built, lines may have moved.",
    [MRC_SOURCE_NOT_FOUND] = "The text is left out: the file was not found in --source-dir.",
    [MRC_SOURCE_NOT_STAMPED] = "The text is left out: the recording did not see this file. "
                               "--source-dir DIR takes it from a folder.",
    [MRC_SOURCE_CHANGED] = "The text is left out: the file has changed since the recording, or is "
                           "on another machine. --source-dir DIR takes it from a folder.",
    [MRC_SOURCE_NOT_SOURCE] = "The text is left out: by its name, the file is not source code.",
    [MRC_SOURCE_TOO_LARGE] = "The text is left out: the file is larger than 16 MiB.",
};
static const char FULL[] = "Text is left out: the page holds as much source as it can.";

struct file {
    const char *path;
    const struct page_line *lines;
    size_t count;
};

struct room {
    size_t files, bytes;
};

static json_t *line_text(const char *text, size_t length)
{
    enum { MOST_BYTES = 4 * MOST_LINE_CHARACTERS + 1 };
    char spaced[MOST_BYTES + TAB_COLUMNS + 1];
    size_t used = 0;
    length -= length && text[length - 1] == '\r';
    for (size_t at = 0; at < length && used < MOST_BYTES; at++) {
        bool is_tab = text[at] == '\t';
        do
            spaced[used++] = (char)(is_tab || text[at] == '\f' ? ' ' : text[at]);
        while (is_tab && used % TAB_COLUMNS);
    }
    spaced[used] = '\0';
    char *inert = inert_copy(spaced, MOST_LINE_CHARACTERS);
    json_t *value = inert ? json_string(inert) : NULL;
    free(inert);
    return value;
}

/* Lines as [number, text]. The file's lines are in order. */
static json_t *excerpt(const char *text, const struct file *file, struct room *room)
{
    json_t *list = json_array();
    const struct page_line *next = file->lines, *end = next + file->count;
    for (uint64_t number = 1; text && *text && room->bytes; number++) {
        size_t length = strcspn(text, "\n");
        while (next < end && next->number + LINES_AFTER < number)
            next++;
        if (next < end && number + LINES_BEFORE >= next->number) {
            json_t *line = line_text(text, length);
            size_t bytes = json_string_length(line) + 1;
            room->bytes -= bytes < room->bytes ? bytes : room->bytes;
            json_array_append_new(list, json_pack("[Io]", (json_int_t)number, line));
        }
        text += length + (text[length] == '\n');
    }
    return list;
}

static json_t *file_data(struct page *page, const struct file *file, struct room *room)
{
    const struct report *report = page->report;
    enum mrc_source_state state = MRC_SOURCE_AS_RECORDED;
    bool fits = room->files && room->bytes;
    char *text =
        fits ? mrc_read_source(report->profile, file->path, report->options.source_dir, &state)
             : NULL;
    room->files -= text != NULL;
    json_t *lines = excerpt(text, file, room);
    free(text);
    return json_pack("{so so ss}", "name", page_name(page, file->path), "text", lines, "doubt",
                     fits && room->bytes ? DOUBTS[state] : FULL);
}

static int by_file_and_line(const void *a, const void *b)
{
    const struct page_line *first = a, *second = b;
    int order = strcmp(first->file, second->file);
    return order ?: (first->number > second->number) - (first->number < second->number);
}

/* Gives the files in the order of their first mention. `lines` has room for all of the page's. */
static int gather_files(struct mrc_table *files, const struct page *page, struct page_line *lines)
{
    const struct page_line *given = page->lines.entries;
    for (size_t at = 0; at < page->lines.count; at++) {
        lines[at] = given[at];
        if (!mrc_table_get(files, &lines[at].file))
            return -1;
    }
    qsort(lines, page->lines.count, sizeof *lines, by_file_and_line);
    for (size_t at = 0; at < page->lines.count; at++) {
        struct file *file = mrc_table_get(files, &lines[at].file);
        file->lines = file->count++ ? file->lines : &lines[at];
    }
    return 0;
}

json_t *page_sources(struct page *page)
{
    struct mrc_table files = {.key_bytes = sizeof(char *), .entry_bytes = sizeof(struct file)};
    struct page_line *lines = calloc(page->lines.count + 1, sizeof *lines);
    struct room room = {MOST_FILES, MOST_TEXT_BYTES};
    json_t *list = lines && !gather_files(&files, page, lines) ? json_array() : NULL;
    for (size_t at = 0; list && at < files.count; at++)
        json_array_append_new(list, file_data(page, (struct file *)files.entries + at, &room));
    size_t read = MOST_FILES - room.files;
    if (read)
        say("the page holds source code from %zu file%s; --no-source leaves it out", read,
            read == 1 ? "" : "s");
    mrc_table_free(&files);
    free(lines);
    return list;
}

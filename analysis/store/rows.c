/* Reads a profile's tables, and checks every value and reference in them. */
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

#include "analysis/profile/index.h"
#include "analysis/store/codec.h"
#include "analysis/store/database.h"

struct reader {
    struct mrc_profile *profile;
    sqlite3_stmt *statement;
    int column;
    int64_t bytes_left; /* rows that share pages could otherwise yield far more than the file */
    bool bad;
};

static uint64_t get_integer(struct reader *reader, uint64_t most)
{
    bool is_integer = sqlite3_column_type(reader->statement, reader->column) == SQLITE_INTEGER;
    uint64_t value = (uint64_t)sqlite3_column_int64(reader->statement, reader->column++);
    reader->bad |= !is_integer || value > most;
    return value > most ? 0 : value;
}

static double get_count(struct reader *reader)
{
    double value = sqlite3_column_double(reader->statement, reader->column++);
    reader->bad |= !(value >= 0 && value <= MRC_MAX_COUNT);
    return value;
}

static const char *get_text(struct reader *reader)
{
    const char *text = (const char *)sqlite3_column_text(reader->statement, reader->column);
    reader->bytes_left -= sqlite3_column_bytes(reader->statement, reader->column++);
    reader->bad |= !text;
    return text ? text : "";
}

static char *get_name(struct reader *reader)
{
    const struct mrc_table *strings = &reader->profile->index->strings;
    uint64_t id = get_integer(reader, strings->count);
    return id ? ((struct mrc_string *)strings->entries)[id - 1].text : NULL;
}

/* Reads a checksum and the bytes after it. NULL if they disagree. */
static const uint8_t *get_data(struct reader *reader, size_t *length)
{
    uint64_t checksum = get_integer(reader, UINT32_MAX);
    const uint8_t *bytes = sqlite3_column_blob(reader->statement, reader->column);
    *length = (size_t)sqlite3_column_bytes(reader->statement, reader->column);
    reader->bytes_left -= (int64_t)*length;
    return bytes && crc32_z(0, bytes, *length) == checksum ? bytes : NULL;
}

/* Each of these returns the id that the profile gave to the row, which must be the row's own. */

static size_t read_string(struct reader *reader)
{
    mrc_profile_add_string(reader->profile, get_text(reader));
    return reader->profile->index->strings.count;
}

static size_t read_process(struct reader *reader)
{
    struct mrc_process process;
    process.pid = (uint32_t)get_integer(reader, UINT32_MAX);
    process.host = get_name(reader);
    process.command = get_name(reader);
    return mrc_profile_add_process(reader->profile, &process);
}

static size_t read_frame(struct reader *reader)
{
    struct mrc_frame frame;
    frame.function = get_name(reader);
    frame.file = get_name(reader);
    frame.module = get_name(reader);
    frame.line = (uint32_t)get_integer(reader, UINT32_MAX);
    frame.inlined = get_integer(reader, 1);
    frame.caller = (mrc_id)get_integer(reader, reader->profile->frame_count);
    return mrc_profile_add_frame(reader->profile, &frame);
}

static size_t read_object(struct reader *reader)
{
    struct mrc_object object;
    object.kind = (enum mrc_object_kind)get_integer(reader, MRC_OBJECT_OTHER);
    object.name = get_name(reader);
    object.allocated_at = (mrc_id)get_integer(reader, reader->profile->frame_count);
    return mrc_profile_add_object(reader->profile, &object);
}

static size_t read_marker(struct reader *reader)
{
    return mrc_profile_add_marker(reader->profile, get_name(reader));
}

static size_t read_segment(struct reader *reader)
{
    struct mrc_profile *profile = reader->profile;
    struct mrc_segment segment = {0};
    segment.start_ns = get_integer(reader, INT64_MAX);
    segment.end_ns = get_integer(reader, INT64_MAX);
    segment.view = get_integer(reader, 1) ? MRC_VIEW_SHARED : MRC_VIEW_PRIVATE;
    segment.process = (mrc_id)get_integer(reader, profile->process_count);
    segment.thread = (uint32_t)get_integer(reader, UINT32_MAX);
    segment.marker = (mrc_id)get_integer(reader, profile->marker_count);
    segment.accesses = get_count(reader);
    segment.observed = get_count(reader);
    segment.cpu_s = get_count(reader);
    segment.samples = get_count(reader);
    segment.data_lines = get_count(reader);
    size_t length;
    const uint8_t *bytes = get_data(reader, &length);
    reader->bad |= segment.end_ns < segment.start_ns || !bytes ||
                   !mrc_segment_decode(&segment, profile, bytes, length);
    return mrc_profile_add_segment(profile, &segment) ? 0 : profile->segment_count;
}

static size_t read_excerpt(struct reader *reader)
{
    struct mrc_profile *profile = reader->profile;
    struct mrc_excerpt excerpt = {0};
    excerpt.time_ns = get_integer(reader, INT64_MAX);
    excerpt.process = (mrc_id)get_integer(reader, profile->process_count);
    excerpt.thread = (uint32_t)get_integer(reader, UINT32_MAX);
    size_t length;
    const uint8_t *bytes = get_data(reader, &length);
    reader->bad |= !bytes || !mrc_excerpt_decode(&excerpt, profile, bytes, length);
    return mrc_profile_add_excerpt(profile, &excerpt) ? 0 : profile->excerpt_count;
}

static size_t read_fact(struct reader *reader)
{
    const char *key = get_text(reader), *value = get_text(reader);
    if (strcmp(key, "line_bytes")) {
        reader->bad |= mrc_profile_set(reader->profile, key, "%s", value) != 0;
    } else {
        unsigned long line_bytes = strtoul(value, NULL, 10);
        reader->profile->line_bytes = line_bytes <= UINT32_MAX ? (uint32_t)line_bytes : 0;
    }
    return 0;
}

static int read_table(struct reader *reader, sqlite3 *database, const char *sql,
                      size_t (*read_row)(struct reader *))
{
    int status = sqlite3_prepare_v2(database, sql, -1, &reader->statement, NULL);
    while (!status && (status = sqlite3_step(reader->statement)) == SQLITE_ROW) {
        reader->column = 0;
        reader->bytes_left -= sqlite3_column_count(reader->statement);
        uint64_t id = get_integer(reader, UINT32_MAX);
        bool fits = read_row(reader) == id;
        status = fits && !reader->bad && reader->bytes_left >= 0 ? SQLITE_OK : SQLITE_CORRUPT;
    }
    sqlite3_finalize(reader->statement);
    return status == SQLITE_DONE ? SQLITE_OK : status;
}

/* SQLite notices missing pages, but reads a page that is cut short as if it ended in zeros. */
static int64_t whole_file_bytes(sqlite3 *database)
{
    sqlite3_file *file = NULL;
    sqlite3_int64 bytes = 0;
    sqlite3_stmt *statement;
    int page_bytes = 0;
    if (!sqlite3_prepare_v2(database, "PRAGMA page_size", -1, &statement, NULL) &&
        sqlite3_step(statement) == SQLITE_ROW)
        page_bytes = sqlite3_column_int(statement, 0);
    sqlite3_finalize(statement);
    sqlite3_file_control(database, "main", SQLITE_FCNTL_FILE_POINTER, (void *)&file);
    if (!page_bytes || !file || file->pMethods->xFileSize(file, &bytes) || bytes % page_bytes)
        return 0;
    return bytes;
}

int mrc_database_read(sqlite3 *database, struct mrc_profile *profile)
{
    const struct {
        const char *sql;
        size_t (*read_row)(struct reader *);
    } tables[] = {
        {"SELECT 0, key, value FROM facts", read_fact},
        {"SELECT id, text FROM strings", read_string},
        {"SELECT id, pid, host, command FROM processes", read_process},
        {"SELECT id, function, file, module, line, inlined, caller FROM frames", read_frame},
        {"SELECT id, kind, name, allocated_at FROM objects", read_object},
        {"SELECT id, name FROM markers", read_marker},
        {"SELECT id, start_ns, end_ns, shared, process, thread, marker, accesses, observed, cpu_s,"
         " samples, data_lines, crc32, data FROM segments",
         read_segment},
    };
    struct reader reader = {.profile = profile, .bytes_left = whole_file_bytes(database)};
    int status = SQLITE_OK;
    for (size_t at = 0; !status && at < sizeof tables / sizeof *tables; at++)
        status = read_table(&reader, database, tables[at].sql, tables[at].read_row);
    /* The profiles of release 0.1 have no such table. */
    if (!status && !sqlite3_table_column_metadata(database, NULL, "excerpts", NULL, NULL, NULL,
                                                  NULL, NULL, NULL))
        status = read_table(&reader, database,
                            "SELECT id, time_ns, process, thread, crc32, data FROM excerpts",
                            read_excerpt);
    return status || profile->line_bytes ? status : SQLITE_CORRUPT;
}

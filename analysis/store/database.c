/* Writes a profile's tables. */
#include "analysis/store/database.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

#include "analysis/profile/index.h"
#include "analysis/store/codec.h"

#define QUOTE(text) #text
#define TEXT_OF(number) QUOTE(number)

/* clang-format off */
static const char SCHEMA[] =
    "PRAGMA page_size = 4096; BEGIN;"
    "PRAGMA application_id = " TEXT_OF(MRC_APPLICATION_ID) ";"
    "PRAGMA user_version = " TEXT_OF(MRC_FORMAT_VERSION) ";"
    "CREATE TABLE facts(key, value);"
    "CREATE TABLE strings(id INTEGER PRIMARY KEY, text);"
    "CREATE TABLE processes(id INTEGER PRIMARY KEY, pid, host, command);"
    "CREATE TABLE frames(id INTEGER PRIMARY KEY, function, file, module, line, inlined, caller);"
    "CREATE TABLE objects(id INTEGER PRIMARY KEY, kind, name, allocated_at);"
    "CREATE TABLE markers(id INTEGER PRIMARY KEY, name);"
    "CREATE TABLE segments(id INTEGER PRIMARY KEY, start_ns, end_ns, shared, process, thread,"
    " marker, accesses, observed, cpu_s, samples, data_lines, crc32, data);"
    "CREATE TABLE excerpts(id INTEGER PRIMARY KEY, time_ns, process, thread, crc32, data);"
    "COMMIT";
/* clang-format on */

int mrc_database_open(const char *path, int flags, sqlite3 **database)
{
    char *plain;
    *database = NULL;
    if (asprintf(&plain, "%s%s", path[0] == '/' ? "" : "./", path) < 0)
        return SQLITE_NOMEM;
    int status = sqlite3_open_v2(plain, database, flags | SQLITE_OPEN_NOMUTEX, NULL);
    free(plain);
    return status;
}

const char *mrc_database_reason(sqlite3 *database)
{
    int status = sqlite3_errcode(database) & 0xff, cause = sqlite3_system_errno(database);
    if (status == SQLITE_FULL)
        return strerror(ENOSPC);
    if (status == SQLITE_BUSY)
        return "another program holds it locked";
    if ((status == SQLITE_IOERR || status == SQLITE_CANTOPEN) && cause)
        return strerror(cause);
    return sqlite3_errstr(status == SQLITE_OK ? SQLITE_NOMEM : status);
}

/* After a failure every further step does nothing, so that only the end needs a check. */
struct writer {
    sqlite3 *database;
    const struct mrc_profile *profile;
    sqlite3_stmt *statement;
    int column, status;
    const char *reason;
    uint8_t *buffer;
    size_t buffer_bytes;
};

static void check(struct writer *writer, int status)
{
    if (!writer->status && status != SQLITE_OK && status != SQLITE_DONE) {
        writer->status = status;
        writer->reason = mrc_database_reason(writer->database);
    }
}

static void execute(struct writer *writer, const char *sql)
{
    if (!writer->status)
        check(writer, sqlite3_exec(writer->database, sql, NULL, NULL, NULL));
}

/* Prepares `sql` for the first row of a table, and keeps it for the others. */
static bool begin_row(struct writer *writer, const char *sql)
{
    if (!writer->status && !writer->statement)
        check(writer, sqlite3_prepare_v2(writer->database, sql, -1, &writer->statement, NULL));
    writer->column = 0;
    return !writer->status;
}

static void put_integer(struct writer *writer, uint64_t value)
{
    check(writer, sqlite3_bind_int64(writer->statement, ++writer->column, (int64_t)value));
}

static void put_count(struct writer *writer, double value)
{
    value = mrc_clamp(value, MRC_MAX_COUNT);
    check(writer, sqlite3_bind_double(writer->statement, ++writer->column, value));
}

static void put_text(struct writer *writer, const char *text)
{
    check(writer, sqlite3_bind_text(writer->statement, ++writer->column, text, -1, SQLITE_STATIC));
}

static void put_name(struct writer *writer, const char *text)
{
    put_integer(writer, mrc_profile_find_string(writer->profile, text));
}

static void end_row(struct writer *writer)
{
    if (!writer->status)
        check(writer, sqlite3_step(writer->statement));
    sqlite3_reset(writer->statement);
}

static void end_table(struct writer *writer)
{
    sqlite3_finalize(writer->statement);
    writer->statement = NULL;
}

static void write_fact(struct writer *writer, const char *key, const char *value)
{
    if (!begin_row(writer, "INSERT INTO facts VALUES(?,?)"))
        return;
    put_text(writer, key);
    put_text(writer, value);
    end_row(writer);
}

static void write_facts(struct writer *writer)
{
    const struct mrc_profile *profile = writer->profile;
    char line_bytes[16];
    snprintf(line_bytes, sizeof line_bytes, "%u", profile->line_bytes);
    execute(writer, "DELETE FROM facts");
    write_fact(writer, "line_bytes", line_bytes);
    for (size_t at = 0; at < profile->fact_count; at++)
        if (strcmp(profile->facts[at].key, "line_bytes"))
            write_fact(writer, profile->facts[at].key, profile->facts[at].value);
    end_table(writer);
}

static void put_string(struct writer *writer, size_t index)
{
    const struct mrc_string *strings = writer->profile->index->strings.entries;
    put_text(writer, strings[index].text);
}

static void put_process(struct writer *writer, size_t index)
{
    const struct mrc_process *process = &writer->profile->processes[index];
    put_integer(writer, process->pid);
    put_name(writer, process->host);
    put_name(writer, process->command);
}

static void put_frame(struct writer *writer, size_t index)
{
    const struct mrc_frame *frame = &writer->profile->frames[index];
    put_name(writer, frame->function);
    put_name(writer, frame->file);
    put_name(writer, frame->module);
    put_integer(writer, frame->line);
    put_integer(writer, frame->inlined);
    put_integer(writer, frame->caller);
}

static void put_object(struct writer *writer, size_t index)
{
    const struct mrc_object *object = &writer->profile->objects[index];
    put_integer(writer, object->kind);
    put_name(writer, object->name);
    put_integer(writer, object->allocated_at);
}

static void put_marker(struct writer *writer, size_t index)
{
    put_name(writer, writer->profile->markers[index]);
}

static bool reserve_buffer(struct writer *writer, size_t bound)
{
    if (bound > writer->buffer_bytes) {
        free(writer->buffer);
        writer->buffer = malloc(2 * bound);
        writer->buffer_bytes = writer->buffer ? 2 * bound : 0;
    }
    if (!writer->buffer)
        check(writer, SQLITE_NOMEM);
    return writer->buffer;
}

static void put_buffer(struct writer *writer, size_t length)
{
    put_integer(writer, crc32_z(0, writer->buffer, length));
    check(writer, sqlite3_bind_blob64(writer->statement, ++writer->column, writer->buffer, length,
                                      SQLITE_STATIC));
}

static void put_segment(struct writer *writer, size_t index)
{
    const struct mrc_segment *segment = &writer->profile->segments[index];
    uint64_t end_ns = segment->end_ns < INT64_MAX ? segment->end_ns : INT64_MAX;
    put_integer(writer, segment->start_ns < end_ns ? segment->start_ns : end_ns);
    put_integer(writer, end_ns);
    put_integer(writer, segment->view == MRC_VIEW_SHARED);
    put_integer(writer, segment->process);
    put_integer(writer, segment->thread);
    put_integer(writer, segment->marker);
    put_count(writer, segment->accesses);
    put_count(writer, segment->observed);
    put_count(writer, segment->cpu_s);
    put_count(writer, segment->samples);
    put_count(writer, segment->data_lines);
    if (reserve_buffer(writer, mrc_segment_encoded_bound(segment)))
        put_buffer(writer, mrc_segment_encode(segment, writer->buffer));
}

static void put_excerpt(struct writer *writer, size_t index)
{
    const struct mrc_excerpt *excerpt = &writer->profile->excerpts[index];
    put_integer(writer, excerpt->time_ns < INT64_MAX ? excerpt->time_ns : INT64_MAX);
    put_integer(writer, excerpt->process);
    put_integer(writer, excerpt->thread);
    if (reserve_buffer(writer, mrc_excerpt_encoded_bound(excerpt)))
        put_buffer(writer, mrc_excerpt_encode(excerpt, writer->buffer));
}

/* Writes the rows from `*done` to `count`, and the earlier ones that are flagged as stale. */
static void write_table(struct writer *writer, const char *sql,
                        void (*put_row)(struct writer *, size_t), size_t *done, size_t count,
                        const bool *stale)
{
    for (size_t index = stale ? 0 : *done; index < count; index++) {
        if (stale && index < *done && !stale[index])
            continue;
        if (!begin_row(writer, sql))
            break;
        put_integer(writer, index + 1);
        put_row(writer, index);
        end_row(writer);
    }
    end_table(writer);
    *done = count;
}

static void write_names(struct writer *writer, struct mrc_written *done)
{
    const struct mrc_profile *profile = writer->profile;
    write_table(writer, "INSERT INTO strings VALUES(?,?)", put_string, &done->strings,
                profile->index->strings.count, NULL);
    write_table(writer, "INSERT INTO processes VALUES(?,?,?,?)", put_process, &done->processes,
                profile->process_count, NULL);
    write_table(writer, "INSERT INTO frames VALUES(?,?,?,?,?,?,?)", put_frame, &done->frames,
                profile->frame_count, NULL);
    write_table(writer, "INSERT INTO objects VALUES(?,?,?,?)", put_object, &done->objects,
                profile->object_count, NULL);
    write_table(writer, "INSERT INTO markers VALUES(?,?)", put_marker, &done->markers,
                profile->marker_count, NULL);
}

static void write_segments(struct writer *writer, struct mrc_written *done, const bool *stale)
{
    size_t count = writer->profile->segment_count;
    if (count < done->segments && begin_row(writer, "DELETE FROM segments WHERE id > ?")) {
        put_integer(writer, count);
        end_row(writer);
    }
    end_table(writer);
    write_table(writer, "REPLACE INTO segments VALUES(?,?,?,?,?,?,?,?,?,?,?,?,?,?)", put_segment,
                &done->segments, count, stale);
}

static void write_excerpts(struct writer *writer, struct mrc_written *done)
{
    const struct mrc_profile *profile = writer->profile;
    if (done->excerpt_changes != profile->index->excerpt_changes) {
        execute(writer, "DELETE FROM excerpts");
        done->excerpt_changes = profile->index->excerpt_changes;
        done->excerpts = 0;
    }
    write_table(writer, "INSERT INTO excerpts VALUES(?,?,?,?,?,?)", put_excerpt, &done->excerpts,
                profile->excerpt_count, NULL);
}

int mrc_database_update(sqlite3 *database, const struct mrc_profile *profile,
                        struct mrc_written *written, const bool *stale, const char **reason)
{
    struct writer writer = {.database = database, .profile = profile};
    struct mrc_written done = *written;
    execute(&writer, "BEGIN");
    if (done.fact_changes != profile->index->fact_changes)
        write_facts(&writer);
    done.fact_changes = profile->index->fact_changes;
    write_names(&writer, &done);
    write_segments(&writer, &done, stale);
    write_excerpts(&writer, &done);
    execute(&writer, "COMMIT");
    free(writer.buffer);
    if (writer.status)
        sqlite3_exec(database, "ROLLBACK", NULL, NULL, NULL);
    else
        *written = done;
    *reason = writer.reason;
    return writer.status;
}

int mrc_database_fill(sqlite3 *database, const struct mrc_profile *profile,
                      struct mrc_written *written)
{
    const char *reason;
    *written = (struct mrc_written){.fact_changes = UINT64_MAX};
    int status = sqlite3_exec(database, SCHEMA, NULL, NULL, NULL);
    return status ? status : mrc_database_update(database, profile, written, NULL, &reason);
}

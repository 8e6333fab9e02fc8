/* Opens a trace with a program's options, and closes it. */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "analysis/import/trace.h"
#include "base/options.h"

/* The index of a word, or 0 for none. */
static int choose(const char *word, const char *const *choices, const char *member,
                  struct mrc_error *error)
{
    for (int i = 0; word && choices[i]; i++)
        if (!strcasecmp(word, choices[i]))
            return i;
    return word ? mrc_fail(error, "\"%.60s\" is not a trace's `%s`; docs/traces.md lists them",
                           word, member)
                : 0;
}

static bool is_unit(uint32_t bytes)
{
    return !(bytes & (bytes - 1)) && bytes <= 1 << 30;
}

static int check(const struct mrc_trace_options *given, struct mrc_error *error)
{
    enum { FLAGS = 2 * MRC_TRACE_SKIP_BAD_LINES - 1 };
    bool addresses = given->flags & MRC_TRACE_ADDRESSES || given->line_bytes;
    if (given->flags & ~(uint64_t)FLAGS)
        return mrc_fail(error,
                        "a flag is newer than libmrcprof " MRCPROF_VERSION "; upgrade the library");
    if (addresses && given->flags & (MRC_TRACE_KEYS | MRC_TRACE_BYTES))
        return mrc_fail(error, "keys and objects have no lines; ask for them or for addresses");
    if (!is_unit(given->line_bytes) || !is_unit(given->sector_bytes))
        return mrc_fail(error, "`line_bytes` and `sector_bytes` must be powers of two up to 2^30");
    if (given->separator && strlen(given->separator) != 1)
        return mrc_fail(error, "`separator` must be one character");
    return 0;
}

static int take_options(struct mrc_trace *trace, const struct mrc_trace_options *options,
                        struct mrc_error *error)
{
    struct mrc_trace_options given;
    if (mrc_copy_options(&given, sizeof given, options, error) || check(&given, error))
        return -1;
    trace->is_perf_data = given.type && !strcasecmp(given.type, "perf");
    int type =
        trace->is_perf_data ? MRC_TYPE_AUTO : choose(given.type, mrc_type_names, "type", error);
    int notation = choose(given.values, mrc_notation_names, "values", error);
    int accesses = choose(given.accesses, mrc_accesses_names, "accesses", error);
    if (type < 0 || notation < 0 || accesses < 0)
        return -1;
    trace->options = (struct mrc_reader_options){
        .type = (enum mrc_trace_type)type,
        .notation = (enum mrc_notation)notation,
        .meaning = given.flags & (MRC_TRACE_KEYS | MRC_TRACE_BYTES)        ? MRC_MEANING_KEYS
                   : given.flags & MRC_TRACE_ADDRESSES || given.line_bytes ? MRC_MEANING_ADDRESSES
                                                                           : MRC_MEANING_AUTO,
        .accesses = (enum mrc_accesses)accesses,
        .column = given.column,
        .size_column = given.size_column,
        .blocks_column = given.blocks_column,
        .repeat_column = given.repeat_column,
        .operation_column = given.operation_column,
        .operations = given.operation,
        .file_name = trace->name,
        .line_bytes = given.line_bytes,
        .sector_bytes = given.sector_bytes,
        .separator = given.separator ? *given.separator : '\0',
        .sizes = given.flags & MRC_TRACE_BYTES,
        .skip_bad_lines = given.flags & MRC_TRACE_SKIP_BAD_LINES,
    };
    trace->skip = given.skip;
    trace->limit = given.limit ? given.limit : UINT64_MAX;
    return 0;
}

struct mrc_trace *mrc_trace_adopt(int fd, const char *name, const struct mrc_trace_options *options,
                                  struct mrc_error *error)
{
    struct mrc_trace *trace = malloc(sizeof *trace);
    if (!trace) {
        close(fd);
        mrc_fail(error, "out of memory");
        return NULL;
    }
    *trace = (struct mrc_trace){
        .name = strdup(name), .fd = fd, .copy_fd = -1, .start = -1, .input = mrc_input_open(fd)};
    struct stat file;
    if (!fstat(fd, &file) && S_ISREG(file.st_mode)) {
        trace->file_bytes = (uint64_t)file.st_size;
        trace->start = lseek(fd, 0, SEEK_CUR);
    }
    fcntl(fd, F_SETPIPE_SZ, 1 << 20); /* fewer turns between a pipe's two ends */
    if (trace->name && trace->input ? take_options(trace, options, error)
                                    : mrc_fail(error, "out of memory")) {
        mrc_trace_close(trace);
        return NULL;
    }
    return trace;
}

struct mrc_trace *mrc_trace_open(const char *path, const struct mrc_trace_options *options,
                                 struct mrc_error *error)
{
    bool standard_input = !strcmp(path, "-");
    const char *name = standard_input ? "standard input" : path;
    int fd =
        standard_input ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0) : open(path, O_RDONLY | O_CLOEXEC);
    if (fd >= 0)
        return mrc_trace_adopt(fd, name, options, error);
    mrc_fail(error, "cannot open %s: %s", name, strerror(errno));
    return NULL;
}

void mrc_trace_close(struct mrc_trace *trace)
{
    if (!trace)
        return;
    mrc_input_close(trace->input);
    mrc_reader_close(trace->reader);
    mrc_curve_free(&trace->totals.byte_curve);
    close(trace->fd);
    if (trace->copy_fd >= 0)
        close(trace->copy_fd);
    free(trace->name);
    free(trace);
}

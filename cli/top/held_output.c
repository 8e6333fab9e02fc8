#include "cli/top/held_output.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli/message.h"

enum { MOST_HELD_MIB = 16, STREAMS = 3 };

static off_t size_of(const struct held_output *held)
{
    struct stat status;
    return fstat(held->file, &status) ? 0 : status.st_size;
}

int held_output_begin(struct held_output *held, struct mrc_error *error)
{
    const char *folder = getenv("TMPDIR");
    char path[PATH_MAX];
    folder = folder && *folder ? folder : "/tmp";
    snprintf(path, sizeof path, "%s/mrcprof-XXXXXX", folder);
    *held = (struct held_output){.file = mkostemp(path, O_APPEND | O_CLOEXEC)};
    if (held->file < 0)
        return mrc_fail(error,
                        "cannot keep the program's output in %s: %s; set TMPDIR, or use "
                        "--format lines",
                        folder, strerror(errno));
    unlink(path);
    int null = open("/dev/null", O_RDONLY | O_CLOEXEC);
    for (int stream = 0; stream < STREAMS; stream++) {
        held->streams[stream] = isatty(stream) ? fcntl(stream, F_DUPFD_CLOEXEC, STREAMS) : -1;
        if (held->streams[stream] >= 0)
            dup2(stream == STDIN_FILENO ? null : held->file, stream);
    }
    if (null >= 0)
        close(null);
    return 0;
}

void held_output_trim(struct held_output *held)
{
    off_t start = size_of(held) - ((off_t)MOST_HELD_MIB << 20);
    if (start > held->shown &&
        !fallocate(held->file, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 0, start)) {
        held->shown = start;
        held->dropped = true;
    }
}

static bool ends_line(char character)
{
    return character == '\n' || character == '\r';
}

void held_output_last_line(const struct held_output *held, char *line, size_t room)
{
    off_t start = size_of(held) - (off_t)(room - 1);
    ssize_t end = pread(held->file, line, room - 1, start > 0 ? start : 0);
    end = end > 0 ? end : 0;
    while (end && ends_line(line[end - 1]))
        end--;
    ssize_t begin = end;
    while (begin && !ends_line(line[begin - 1]))
        begin--;
    memmove(line, line + begin, (size_t)(end - begin));
    line[end - begin] = 0;
}

void held_output_release(struct held_output *held)
{
    for (int stream = 0; stream < STREAMS; stream++) {
        if (held->streams[stream] >= 0) {
            dup2(held->streams[stream], stream);
            close(held->streams[stream]);
        }
        held->streams[stream] = -1;
    }
    if (held->dropped)
        say("only the last %d MiB of the program's output were kept", MOST_HELD_MIB);
    held->dropped = false;
    char block[16384];
    ssize_t length;
    for (off_t end = size_of(held); held->shown < end; held->shown += length) {
        if ((length = pread(held->file, block, sizeof block, held->shown)) <= 0)
            break;
        fwrite(block, 1, (size_t)length, stdout);
    }
    fflush(stdout);
}

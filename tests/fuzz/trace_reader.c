/* libFuzzer's entry to the trace readers. FUZZ_READER names the one to try, and an input's first
 * bytes choose the options. Beyond not crashing, a trace must read the same in batches of any size,
 * and a failure must say why. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "analysis/trace/read/codec.h"
#include "analysis/trace/read/reader.h"
#include "base/random.h"

enum { OPTION_BYTES = 4, LARGEST_BATCH = 64, MOST_ACCESSES = 20 * LARGEST_BATCH };

static enum mrc_trace_type type;
static bool only_compressed;

static void choose_reader(const char *name)
{
    only_compressed = name && !strcmp(name, "compressed");
    if (!name || only_compressed)
        return;
    while (mrc_type_names[type] && strcmp(mrc_type_names[type], name) != 0)
        type++;
    if (type == MRC_TYPES) {
        fprintf(stderr, "FUZZ_READER must be a value of import's --type, or \"compressed\"\n");
        exit(2);
    }
}

static bool is_compressed(const uint8_t *data, size_t size)
{
    for (const struct mrc_codec *codec = mrc_codecs; codec->name; codec++)
        if (size >= MRC_CODEC_MAGIC_BYTES && codec->recognize(data))
            return true;
    return false;
}

static struct mrc_reader_options options_from(const uint8_t *bytes)
{
    static const char *const columns[] = {NULL, "2", "key", "size", "1", "1,2", "8", "3,4"};
    static const char *const operations[] = {NULL, "read", "write,get", ""};
    static const char *const names[] = {NULL, "a.lis", "a.spc", "a.din.champsimtrace"};
    static const uint32_t units[] = {0, 1, 4096, 1 << 30};
    return (struct mrc_reader_options){
        .type = type,
        .notation = bytes[0] % 4,
        .meaning = bytes[0] / 4 % 3,
        .accesses = bytes[0] / 12 % 3,
        .file_name = names[bytes[0] / 64],
        .column = columns[bytes[1] % 8],
        .size_column = columns[bytes[1] / 8 % 8],
        .sizes = bytes[1] & 64,
        .skip_bad_lines = bytes[1] & 128,
        .line_bytes = units[bytes[2] % 4],
        .sector_bytes = units[bytes[2] / 4 % 4],
        .operations = operations[bytes[2] / 16 % 4],
        .separator = "\0, :"[bytes[2] / 64],
        .blocks_column = columns[bytes[3] % 4],
        .repeat_column = columns[bytes[3] / 4 % 4],
        .operation_column = columns[bytes[3] / 16 % 4],
    };
}

/* A hash of all that was read; 0 after a failure. */
static uint64_t read_all(int fd, const struct mrc_reader_options *options, size_t batch)
{
    uint64_t values[LARGEST_BATCH], sizes[LARGEST_BATCH] = {0}, hash = 1;
    struct mrc_error error = {""};
    lseek(fd, 0, SEEK_SET);
    struct mrc_reader *reader = mrc_reader_open(mrc_input_open(fd), options, &error);
    ssize_t count = reader ? 1 : -1;
    while (count > 0 && mrc_reader_facts(reader)->accesses < MOST_ACCESSES) {
        count = mrc_reader_read(reader, values, sizes, batch, &error);
        for (ssize_t i = 0; i < count; i++)
            hash = mrc_scramble(hash + values[i]) ^ sizes[i];
    }
    mrc_reader_close(reader);
    if ((count < 0) != (error.message[0] != 0))
        abort();
    return count < 0 ? 0 : hash;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static int fd = -1;
    if (fd < 0) {
        fd = memfd_create("trace", 0);
        choose_reader(getenv("FUZZ_READER"));
    }
    if (size < OPTION_BYTES)
        return 0;
    size -= OPTION_BYTES;
    if (only_compressed && !is_compressed(data + OPTION_BYTES, size))
        return 0;
    if (ftruncate(fd, (off_t)size) || pwrite(fd, data + OPTION_BYTES, size, 0) != (ssize_t)size)
        abort();
    struct mrc_reader_options options = options_from(data);
    if (read_all(fd, &options, LARGEST_BATCH) != read_all(fd, &options, 2))
        abort();
    return 0;
}

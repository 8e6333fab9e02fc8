#include "analysis/bursts/writer.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "analysis/bursts/format.h"

FILE *mrc_bursts_create(const char *path, uint32_t line_bytes,
                        const struct mrc_aggregator_options *options)
{
    /* It holds copies of the target's stacks, so it is as private as a core dump. */
    int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, S_IRUSR | S_IWUSR);
    FILE *file = fd < 0 ? NULL : fdopen(fd, "w");
    if (!file) {
        if (fd >= 0)
            close(fd);
        return NULL;
    }
    struct burst_file_header header = {BURST_FILE_MAGIC, BURST_FILE_VERSION, line_bytes,
                                       (options->distances ? BURST_FILE_DISTANCES : 0) |
                                           (options->from_start ? BURST_FILE_FROM_START : 0),
                                       options->origin_ns};
    fwrite(&header, sizeof header, 1, file);
    return file;
}

void mrc_bursts_write(FILE *file, const struct record *record, const void *payload)
{
    static const char zeros[BURST_FILE_ALIGNMENT];
    fwrite(record, sizeof *record, 1, file);
    if (record->payload_bytes)
        fwrite(payload, 1, record->payload_bytes, file);
    fwrite(zeros, 1, burst_file_padded(record->payload_bytes) - record->payload_bytes, file);
}

static void write_fact(FILE *file, const struct mrc_fact *fact)
{
    char text[RECORD_MAX_PAYLOAD];
    size_t bytes = (size_t)snprintf(text, sizeof text, "%s%c%s", fact->key, 0, fact->value) + 1;
    bytes = bytes < sizeof text ? bytes : sizeof text;
    mrc_bursts_write(file, &(struct record){BURST_FILE_FACT, .payload_bytes = (uint32_t)bytes},
                     text);
}

void mrc_bursts_write_facts(FILE *file, const struct mrc_profile *profile)
{
    for (size_t at = 0; at < profile->fact_count; at++)
        write_fact(file, &profile->facts[at]);
}

int mrc_bursts_close(FILE *file, const struct mrc_profile *profile)
{
    mrc_bursts_write_facts(file, profile);
    /* A file that has lost a part must not pass for whole. */
    bool failed = fflush(file) || ferror(file);
    if (!failed)
        mrc_bursts_write(file, &(struct record){.type = BURST_FILE_END}, NULL);
    return fclose(file) || failed ? -1 : 0;
}

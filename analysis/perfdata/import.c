#include "analysis/perfdata/import.h"

#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "analysis/addresses/blame.h"
#include "analysis/addresses/estimate.h"
#include "analysis/perfdata/hot_blocks.h"
#include "analysis/perfdata/losses.h"
#include "analysis/perfdata/recording.h"

enum { PAGE_BYTES = 4096 };

bool mrc_is_perf_data(const void *start, size_t bytes)
{
    return bytes >= 8 && (memcmp(start, "PERFILE2", 8) == 0 || memcmp(start, "2ELIFREP", 8) == 0);
}

static int add_process(struct mrc_profile *profile, struct mrc_recording *recording,
                       const struct mrc_address_sample *samples, size_t count)
{
    struct mrc_process process = {samples->pid, recording->summary.host,
                                  (char *)mrc_recording_name(recording, samples->pid)};
    struct mrc_segment segment = {.process = mrc_profile_add_process(profile, &process)};
    struct mrc_sample_list list = {samples, count, profile->line_bytes};
    const struct mrc_counted nothing = {0};
    mrc_collector_begin_image(recording->collector, mrc_image_of(samples->pid), 0, 0);
    if (!segment.process || mrc_estimate_from_addresses(&segment, &list, &nothing) < 0 ||
        mrc_blame_samples(recording->collector, mrc_image_of(samples->pid), &segment, &list) < 0) {
        mrc_segment_free(&segment);
        return -1;
    }
    return mrc_profile_add_segment(profile, &segment);
}

static int add_processes(struct mrc_profile *profile, struct mrc_recording *recording)
{
    const struct mrc_address_sample *samples = recording->samples;
    mrc_recording_sort_by_time(recording);
    for (size_t first = 0, end = 0; first < recording->count; first = end) {
        while (end < recording->count && samples[end].pid == samples[first].pid)
            end++;
        if (add_process(profile, recording, samples + first, end - first) < 0)
            return -1;
    }
    return 0;
}

static int add_warnings(struct mrc_profile *profile, const struct mrc_recording *recording)
{
    int status = mrc_profile_set(
        profile, "warning.estimate",
        "This curve is an estimate, not a measurement: sampled addresses hold no reuse intervals. "
        "It comes from how often sampled lines were met again, and outside of sweeps it takes "
        "every access for a new visit to its line, which usually overstates misses several times. "
        "The shares of code and data are shares of samples. For a measured curve, use mrcprof "
        "record.");
    if (recording->latency_filtered)
        status |= mrc_profile_set(profile, "warning.latency_event",
                                  "The load-latency event samples only slow loads, and no stores.");
    if (recording->software_event)
        status |= mrc_profile_set(profile, "warning.software_event",
                                  "The addresses are those of page faults or another software "
                                  "event, not of ordinary accesses.");
    if (recording->unowned_samples && recording->has_children)
        status |= mrc_profile_set(profile, "warning.unowned",
                                  "%" PRIu64 " SPE samples name no thread, and no context switch "
                                  "tells whose they are, so those of child processes count as the "
                                  "parent's. Record with ts_enable=1 and --switch-events.",
                                  recording->unowned_samples);
    if (recording->summary.cut_short)
        status |= mrc_profile_set(profile, "warning.cut_short",
                                  "The perf.data file is cut short; its whole records were read.");
    if (recording->summary.damaged)
        status |= mrc_profile_set(profile, "warning.damaged",
                                  "Samples that could not be decoded were left out: %" PRIu64 ".",
                                  recording->summary.damaged);
    return status | mrc_perf_store_losses(profile, &recording->summary.losses);
}

static int add_facts(struct mrc_profile *profile, const struct mrc_recording *recording)
{
    const struct mrc_address_sample *samples = recording->samples;
    int status = mrc_profile_set(profile, "source", "perf.data");
    status |= mrc_profile_set(profile, "count.perf.samples", "%" PRIu64, recording->user_samples);
    status |= mrc_profile_set(profile, "count.perf.kernel_samples", "%" PRIu64,
                              recording->kernel_samples);
    status |= mrc_profile_set(profile, "note.samples",
                              "Samples with a data address: %" PRIu64 " in user mode, and %" PRIu64
                              " in the kernel, which are left out.",
                              recording->user_samples, recording->kernel_samples);
    if (recording->speculative_samples)
        status |=
            mrc_profile_set(profile, "note.speculative",
                            "Samples of operations that never retired were left out: %" PRIu64 ".",
                            recording->speculative_samples);
    if (*recording->summary.processor)
        status |= mrc_profile_set(profile, "processor", "%s", recording->summary.processor);
    status |= mrc_note_hot_blocks(profile, "lines", profile->line_bytes, samples, recording->count);
    status |= mrc_note_hot_blocks(profile, "pages", PAGE_BYTES, samples, recording->count);
    return status | add_warnings(profile, recording);
}

static int fill_profile(struct mrc_profile *profile, struct mrc_recording *recording,
                        struct mrc_error *error)
{
    if (recording->count == 0)
        return mrc_fail(
            error,
            "none of its %" PRIu64 " samples has a user-mode data address%s. Record "
            "them with `perf record -d -e EVENT`, where EVENT is "
            "mem_inst_retired.all_loads:upp,mem_inst_retired.all_stores:upp (Intel), "
            "ibs_op/cnt_ctl=1/ (AMD) or arm_spe/load_filter=1,store_filter=1,event_filter=2/u "
            "(Arm)",
            recording->summary.samples + recording->summary.spe_records,
            recording->summary.cut_short ? ", and it is cut short" : "");
    if (add_facts(profile, recording) < 0 || add_processes(profile, recording) < 0)
        return mrc_fail(error, "out of memory");
    mrc_collector_finish(recording->collector);
    return 0;
}

static struct mrc_profile *import_bytes(const uint8_t *bytes, uint64_t size, uint32_t line_bytes,
                                        struct mrc_error *error)
{
    struct mrc_profile *profile = mrc_profile_new(line_bytes);
    struct mrc_recording recording = {.collector = profile ? mrc_collector_new(profile) : NULL};
    if (!recording.collector) {
        mrc_profile_free(profile);
        mrc_fail(error, "out of memory");
        return NULL;
    }
    mrc_collector_set_budget(recording.collector, INFINITY);
    bool failed = mrc_recording_read(&recording, bytes, size, error) < 0 ||
                  fill_profile(profile, &recording, error) < 0;
    mrc_collector_free(recording.collector);
    mrc_recording_free(&recording);
    if (failed)
        mrc_profile_free(profile);
    return failed ? NULL : profile;
}

static struct mrc_profile *import_mapped(int fd, uint32_t line_bytes, struct mrc_error *error)
{
    struct stat status;
    void *bytes = MAP_FAILED;
    if (fstat(fd, &status) == 0) {
        if (status.st_size == 0)
            return import_bytes(NULL, 0, line_bytes, error);
        bytes = mmap(NULL, status.st_size, PROT_READ, MAP_PRIVATE, fd, 0);
    }
    if (bytes == MAP_FAILED) {
        mrc_fail(error, "cannot map it: %s", strerror(errno));
        return NULL;
    }
    struct mrc_profile *profile = import_bytes(bytes, status.st_size, line_bytes, error);
    munmap(bytes, status.st_size);
    return profile;
}

static bool copy_rest(int fd, FILE *copy)
{
    char buffer[1 << 16];
    for (ssize_t got; (got = read(fd, buffer, sizeof buffer)) != 0;)
        if (got < 0 ? errno != EINTR : fwrite(buffer, got, 1, copy) != 1)
            return false;
    return fflush(copy) == 0;
}

struct mrc_profile *mrc_import_perf_data(int fd, const void *already_read,
                                         size_t already_read_bytes, uint32_t line_bytes,
                                         struct mrc_error *error)
{
    if (lseek(fd, 0, SEEK_CUR) == (off_t)already_read_bytes)
        return import_mapped(fd, line_bytes, error);
    /* The sections of a file refer to each other by offset, so a stream is copied first. */
    struct mrc_profile *profile = NULL;
    FILE *copy = tmpfile();
    if (copy && (!already_read_bytes || fwrite(already_read, already_read_bytes, 1, copy) == 1) &&
        copy_rest(fd, copy))
        profile = import_mapped(fileno(copy), line_bytes, error);
    else
        mrc_fail(error, "cannot copy it to /tmp (%s); save it and import the file",
                 strerror(errno));
    if (copy)
        fclose(copy);
    return profile;
}

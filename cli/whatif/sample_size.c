/* Feeds the starts of traces to distance-based sampling. */
#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "analysis/trace/read/reader.h"
#include "cli/message.h"
#include "cli/whatif/predict.h"

enum { BATCH = 4096, DEFAULT_LIMIT = 1 << 28, CONVINCING_READINGS = 3 };

struct sampling {
    uint32_t line_bytes;
    uint64_t limit;
    const struct mrc_gauges *gauges; /* once chosen, reading stops when most have been read */
};

static bool has_enough(const struct sampling *sampling, const struct mrc_peaks *peaks)
{
    const struct mrc_gauges *gauges = sampling->gauges;
    return peaks->accesses >= (double)sampling->limit ||
           (gauges && 2 * mrc_estimate_size(gauges, peaks).readings > gauges->count);
}

static int read_peaks(struct mrc_peaks *peaks, int fd, const char *path,
                      const struct sampling *sampling, struct mrc_error *error)
{
    struct mrc_reader_options options = {.file_name = path};
    struct mrc_input *input = mrc_input_open(fd);
    if (!input)
        return mrc_fail(error, "out of memory");
    struct mrc_reader *reader = mrc_reader_open(input, &options, error);
    if (!reader)
        return -1;
    struct mrc_peak_finder *finder = mrc_peak_finder_new(peaks, sampling->line_bytes);
    uint64_t addresses[BATCH];
    ssize_t count = finder ? 1 : mrc_fail(error, "out of memory");
    while (count > 0 && !has_enough(sampling, peaks)) {
        count = mrc_reader_read(reader, addresses, NULL, BATCH, error);
        if (count > 0 && mrc_peak_finder_add(finder, addresses, (size_t)count))
            count = mrc_fail(error, "out of memory");
    }
    mrc_peak_finder_free(finder);
    mrc_reader_close(reader);
    return count < 0 ? -1 : 0;
}

static int find_peaks(struct mrc_peaks *peaks, const char *path, const struct sampling *sampling)
{
    struct mrc_error error;
    int fd = strcmp(path, "-") ? open(path, O_RDONLY | O_CLOEXEC) : dup(STDIN_FILENO);
    if (fd < 0)
        return fail("cannot open the trace %s: %s", path, strerror(errno));
    int status = read_peaks(peaks, fd, path, sampling, &error);
    close(fd);
    return status ? fail("%s: %s", path, error.message) : 0;
}

static int train(struct mrc_gauges *gauges, const struct predict *predict, const char *list,
                 const struct sampling *sampling)
{
    size_t count = 1;
    for (const char *comma = list; (comma = strchr(comma, ',')); comma++)
        count++;
    if (count != predict->programs.count)
        return usage_error("--traces needs a trace for each of the %zu profiles, not %zu",
                           predict->programs.count, count);
    struct mrc_error error;
    struct mrc_peaks *peaks = calloc(count, sizeof *peaks);
    char *paths = strdup(list), *rest = paths;
    int status = peaks && paths ? 0 : STATUS_FAILED;
    if (status)
        fail("out of memory");
    for (size_t at = 0; at < count && !status; at++)
        status = find_peaks(&peaks[at], strsep(&rest, ","), sampling);
    if (!status && mrc_choose_gauges(gauges, peaks, predict->sizes, count, &error))
        status = fail("%s", error.message);
    free(paths);
    free(peaks);
    return status;
}

/* Among hundreds of peaks, a few follow two or three sizes by chance. */
static void doubt_estimate(struct predict *predict)
{
    const struct mrc_size_estimate *estimate = &predict->estimate;
    if (estimate->most > 1.5 * estimate->least)
        programs_warn(&predict->programs,
                      "The sampled reuses disagree on the input size: from %.6g to %.6g.",
                      estimate->least, estimate->most);
    else if (estimate->readings < CONVINCING_READINGS)
        programs_warn(&predict->programs,
                      "Few reuses follow the input size, perhaps by chance; check the estimate.");
    for (size_t at = 0; at < predict->programs.count; at++)
        if (fabs(log(estimate->size / predict->sizes[at])) < 0.15)
            programs_warn(&predict->programs,
                          "The new run starts like that of %s. Either their inputs are as large, "
                          "or the program does not show the size so early; then use --at.",
                          predict->programs.paths[at]);
}

int sample_input_size(struct predict *predict, const struct arguments *arguments)
{
    const char *path = option_text(arguments, "at-trace");
    struct sampling sampling = {.line_bytes = predict->programs.line_bytes, .limit = DEFAULT_LIMIT};
    struct mrc_gauges gauges = {0};
    struct mrc_peaks peaks = {0};
    if (!option_size(arguments, "trace-limit", &sampling.limit))
        return STATUS_USAGE;
    int status = train(&gauges, predict, option_text(arguments, "traces"), &sampling);
    sampling.gauges = &gauges;
    if (!status)
        status = find_peaks(&peaks, path, &sampling);
    if (status)
        return status;
    predict->estimate = mrc_estimate_size(&gauges, &peaks);
    predict->sampled_accesses = peaks.accesses;
    predict->question.size = predict->estimate.size;
    if (!predict->estimate.readings)
        return fail("%s: the reuses that tell the input size are not among its first %s accesses; "
                    "give a longer trace, a higher --trace-limit, or the size itself with --at",
                    path, count_label(peaks.accesses).text);
    doubt_estimate(predict);
    return 0;
}

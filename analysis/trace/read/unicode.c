/* Text saved as UTF-16 or UTF-32, as Windows tools do. */
#include <errno.h>
#include <iconv.h>
#include <inttypes.h>

#include "analysis/trace/read/input.h"

enum { SAMPLE_BYTES = 512, LONGEST_CHARACTER = 4, BYTE_ORDER_MARK = 0xfeff };

static ssize_t produce(struct mrc_input *input, char *out, size_t room, struct mrc_error *error)
{
    struct mrc_input *source = input->source;
    if (mrc_input_want(source, LONGEST_CHARACTER, error))
        return -1;
    size_t waiting = mrc_input_waiting(source), left = room;
    if (!waiting)
        return 0;
    iconv(input->state, &source->next, &waiting, &out, &left);
    if (left < room)
        return (ssize_t)(room - left);
    if (errno == EINVAL)
        return mrc_fail(error, "it is truncated: it ends within a %s character", input->encoding);
    return mrc_fail(error, "byte %" PRIu64 " is not valid %s; save the file as UTF-8",
                    source->produced - waiting, input->encoding);
}

static void release(void *state)
{
    iconv_close(state);
}

static bool is_encoded_as(const struct mrc_input *input, size_t unit_bytes, bool big_endian)
{
    size_t bytes = mrc_input_waiting(input), plain = 0;
    size_t units = (bytes < SAMPLE_BYTES ? bytes : SAMPLE_BYTES) / unit_bytes;
    bool marked = false;
    for (size_t i = 0; i < units; i++) {
        const uint8_t *start = (const uint8_t *)input->next + i * unit_bytes;
        uint32_t unit = 0;
        for (size_t j = 0; j < unit_bytes; j++)
            unit = unit << 8 | start[big_endian ? j : unit_bytes - 1 - j];
        if (unit == 0)
            return false;
        marked |= i == 0 && unit == BYTE_ORDER_MARK;
        plain += (unit >= '\t' && unit < 0x7f) || unit == BYTE_ORDER_MARK;
    }
    /* A raw trace can begin with the bytes of a mark, so the rest has to agree. */
    return units > 0 && plain * 10 >= units * (marked ? 1 : 8);
}

int mrc_input_convert_to_utf8(struct mrc_input **input, struct mrc_error *error)
{
    static const char names[][9] = {"UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE"};
    if (mrc_input_want(*input, SAMPLE_BYTES, error))
        return -1;
    for (size_t i = 0; i < 4; i++) {
        if (!is_encoded_as(*input, i < 2 ? 2 : 4, i % 2))
            continue;
        iconv_t converter = iconv_open("UTF-8", names[i]);
        struct mrc_input decoder = {.encoding = names[i],
                                    .produce = produce,
                                    .release = release,
                                    .state = (intptr_t)converter == -1 ? NULL : converter};
        return mrc_input_push(input, &decoder, error);
    }
    return 0;
}

/* gzip and zstd. Either may be several compressed files joined end to end. */
#include <stdlib.h>
#include <string.h>
#include <zlib.h>
#include <zstd.h>

#include "analysis/trace/read/input.h"

/* Public traces are packed with --long=31. The fuzzers lower it, as a sanitizer takes seconds to
 * set up so large a window. */
#ifndef LARGEST_WINDOW_LOG
#define LARGEST_WINDOW_LOG 31
#endif

enum { GZIP_WINDOW_BITS = 16 + MAX_WBITS };

struct decoder {
    z_stream gzip;
    ZSTD_DCtx *zstd;
    bool between_frames;
};

/* Both return the bytes written, or -1 and a reason. */
static ssize_t step_gzip(struct decoder *decoder, struct mrc_input *source, char *out, size_t room,
                         const char **reason)
{
    z_stream *stream = &decoder->gzip;
    if (decoder->between_frames)
        inflateReset(stream);
    stream->next_in = (Bytef *)source->next;
    stream->avail_in = (uInt)mrc_input_waiting(source);
    stream->next_out = (Bytef *)out;
    stream->avail_out = (uInt)room;
    int status = inflate(stream, Z_NO_FLUSH);
    source->next = (char *)stream->next_in;
    decoder->between_frames = status == Z_STREAM_END;
    if (status == Z_OK || status == Z_STREAM_END || status == Z_BUF_ERROR)
        return (ssize_t)(room - stream->avail_out);
    *reason = stream->msg ? stream->msg : zError(status);
    return -1;
}

static ssize_t step_zstd(struct decoder *decoder, struct mrc_input *source, char *out, size_t room,
                         const char **reason)
{
    ZSTD_inBuffer from = {source->next, mrc_input_waiting(source), 0};
    ZSTD_outBuffer to = {out, room, 0};
    size_t status = ZSTD_decompressStream(decoder->zstd, &to, &from);
    source->next += from.pos;
    decoder->between_frames = status == 0;
    *reason = ZSTD_getErrorName(status);
    return ZSTD_isError(status) ? -1 : (ssize_t)to.pos;
}

static ssize_t produce(struct mrc_input *input, char *out, size_t room, struct mrc_error *error)
{
    struct decoder *decoder = input->state;
    for (;;) {
        if (mrc_input_want(input->source, 1, error))
            return -1;
        bool drained = !mrc_input_waiting(input->source);
        if (drained && decoder->between_frames)
            return 0;
        const char *reason = "";
        ssize_t got =
            (decoder->zstd ? step_zstd : step_gzip)(decoder, input->source, out, room, &reason);
        if (got < 0)
            return mrc_fail(error, "its %s data is damaged (%s); copy or compress it again",
                            input->encoding, reason);
        if (got > 0)
            return got;
        if (drained && !decoder->between_frames)
            return mrc_fail(error, "it is truncated: its %s data stops short; copy it again",
                            input->encoding);
    }
}

static void release(void *state)
{
    struct decoder *decoder = state;
    if (decoder->zstd)
        ZSTD_freeDCtx(decoder->zstd);
    else
        inflateEnd(&decoder->gzip);
    free(decoder);
}

static struct decoder *new_decoder(bool zstd)
{
    struct decoder *decoder = calloc(1, sizeof *decoder);
    if (decoder && zstd && (decoder->zstd = ZSTD_createDCtx())) {
        ZSTD_DCtx_setParameter(decoder->zstd, ZSTD_d_windowLogMax, LARGEST_WINDOW_LOG);
        return decoder;
    }
    if (decoder && !zstd && inflateInit2(&decoder->gzip, GZIP_WINDOW_BITS) == Z_OK)
        return decoder;
    free(decoder);
    return NULL;
}

int mrc_input_decompress(struct mrc_input **input, struct mrc_error *error)
{
    uint8_t magic[4] = {0};
    if (mrc_input_want(*input, sizeof magic, error))
        return -1;
    size_t waiting = mrc_input_waiting(*input);
    memcpy(magic, (*input)->next, waiting < sizeof magic ? waiting : sizeof magic);
    bool gzip = !memcmp(magic, "\x1f\x8b\x08", 3) && magic[3] < 0x20;
    /* pzstd starts with a skippable frame. */
    bool zstd = !memcmp(magic, "\x28\xb5\x2f\xfd", 4) || !memcmp(magic, "\x50\x2a\x4d\x18", 4);
    if (!gzip && !zstd)
        return 0;
    struct mrc_input decoder = {.encoding = zstd ? "zstd" : "gzip",
                                .produce = produce,
                                .release = release,
                                .state = new_decoder(zstd)};
    return mrc_input_push(input, &decoder, error);
}

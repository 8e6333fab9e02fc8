#include "cli/message.h"

#include <stdarg.h>
#include <stdbool.h>

size_t printable_length(const char *text)
{
    const unsigned char *bytes = (const unsigned char *)text;
    if (bytes[0] < 0x80)
        return bytes[0] >= 0x20 && bytes[0] != 0x7f;
    if (bytes[0] < 0xc2 || bytes[0] > 0xf4)
        return 0;
    size_t length = bytes[0] < 0xe0 ? 2 : bytes[0] < 0xf0 ? 3 : 4;
    unsigned code = bytes[0] & (0x7fU >> length);
    for (size_t at = 1; at < length; at++) {
        if ((bytes[at] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (bytes[at] & 0x3f);
    }
    static const unsigned least[] = {[2] = 0xa0, [3] = 0x800, [4] = 0x10000};
    bool surrogate = code >= 0xd800 && code <= 0xdfff;
    bool reorders = (code >= 0x202a && code <= 0x202e) || (code >= 0x2066 && code <= 0x2069);
    return code < least[length] || code > 0x10ffff || surrogate || reorders ? 0 : length;
}

void print_inert(FILE *out, const char *text)
{
    while (*text) {
        size_t length = printable_length(text);
        if (length)
            fwrite(text, 1, length, out);
        else
            fprintf(out, "\\x%02x", (unsigned char)*text);
        text += length ? length : 1;
    }
}

static void say_list(const char *format, va_list arguments)
{
    char line[8192];
    vsnprintf(line, sizeof line, format, arguments);
    fputs("mrcprof: ", stderr);
    print_inert(stderr, line);
    fputc('\n', stderr);
}

#define SAY_ARGUMENTS(format)        \
    do {                             \
        va_list arguments;           \
        va_start(arguments, format); \
        say_list(format, arguments); \
        va_end(arguments);           \
    } while (0)

void say(const char *format, ...)
{
    SAY_ARGUMENTS(format);
}

int fail(const char *format, ...)
{
    SAY_ARGUMENTS(format);
    return STATUS_FAILED;
}

int usage_error(const char *format, ...)
{
    SAY_ARGUMENTS(format);
    return STATUS_USAGE;
}

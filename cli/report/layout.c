/* Fits text to a terminal. */
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>

#include "cli/message.h"
#include "cli/report/text.h"

enum { PLAIN_WIDTH = 80, LEAST_WIDTH = 60, MOST_WIDTH = 160, ESCAPE_COLUMNS = 4 };

int text_width(FILE *out)
{
    struct winsize size;
    if (ioctl(fileno(out), TIOCGWINSZ, &size) || !size.ws_col)
        return PLAIN_WIDTH;
    return (int)fmin(MOST_WIDTH, fmax(LEAST_WIDTH, size.ws_col));
}

/* The bytes of `text` that fit in `*columns`, which becomes the columns that they take. */
static size_t fitting_bytes(const char *text, int *columns)
{
    size_t bytes = 0;
    int used = 0;
    while (text[bytes]) {
        size_t length = printable_length(text + bytes);
        if (used + (length ? 1 : ESCAPE_COLUMNS) > *columns)
            break;
        used += length ? 1 : ESCAPE_COLUMNS;
        bytes += length ? length : 1;
    }
    *columns = used;
    return bytes;
}

static void print_start(FILE *out, const char *text, size_t bytes)
{
    char *start = strndup(text, bytes);
    if (start)
        print_inert(out, start);
    free(start);
}

int print_clipped(FILE *out, const char *text, int width)
{
    static const char ellipsis[] = "...";
    int columns = width;
    if (!text[fitting_bytes(text, &columns)]) {
        print_inert(out, text);
        return columns;
    }
    /* Stripped functions differ only in the offset that ends their names. */
    const char *offset = strrchr(text, '+');
    bool has_offset = offset && !strncmp(offset, "+0x", 3) && (int)strlen(offset) + 6 <= width &&
                      !offset[3 + strspn(offset + 3, "0123456789abcdef")];
    const char *end = has_offset ? offset : "";
    columns = width - (int)(strlen(ellipsis) + strlen(end));
    print_start(out, text, fitting_bytes(text, &columns));
    return columns + fprintf(out, "%s%s", ellipsis, end);
}

void print_wrapped(FILE *out, int width, const char *format, ...)
{
    char paragraph[4096];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(paragraph, sizeof paragraph, format, arguments);
    va_end(arguments);
    for (const char *text = paragraph; *text; text += strspn(text, " ")) {
        int indent = text == paragraph ? 0 : 2, columns = width - indent;
        size_t bytes = fitting_bytes(text, &columns);
        const char *space = text[bytes] ? memrchr(text, ' ', bytes + 1) : NULL;
        bytes = space && space > text ? (size_t)(space - text) : bytes;
        fprintf(out, "%*s", indent, "");
        print_start(out, text, bytes);
        fputc('\n', out);
        text += bytes;
    }
}

struct label seconds_label(double seconds)
{
    struct label label;
    if (seconds < 1000)
        snprintf(label.text, sizeof label.text, "%.*f s", seconds < 100 ? 2 : 1, seconds);
    else if (seconds < 36000)
        snprintf(label.text, sizeof label.text, "%.1f min", seconds / 60);
    else
        snprintf(label.text, sizeof label.text, "%.4g h", seconds / 3600);
    return label;
}

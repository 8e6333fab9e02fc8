/* The lines of Valgrind Lackey's and Dinero's traces. */
#include <string.h>

#include "analysis/trace/read/reader_state.h"

enum record_kind mrc_parse_lackey(struct mrc_span line, uint64_t *address)
{
    line = mrc_span_trim(line);
    if (mrc_span_length(line) < 3)
        return RECORD_BAD;
    /* Valgrind's own lines begin ==PID==, --PID-- or **PID**, and SB starts a superblock. */
    char first = line.start[0], letter = (char)(first | 0x20);
    if ((first == line.start[1] && (first == '=' || first == '-' || first == '*')) ||
        mrc_span_starts_with(line, "SB "))
        return RECORD_NOTE;
    const char *comma = memchr(line.start, ',', mrc_span_length(line));
    uint64_t size;
    if ((letter != 'i' && letter != 'l' && letter != 's' && letter != 'm') ||
        (line.start[1] != ' ' && line.start[1] != '\t') || !comma ||
        !mrc_parse_hex(mrc_span_trim((struct mrc_span){line.start + 2, comma}), address) ||
        !mrc_parse_decimal(mrc_span_trim((struct mrc_span){comma + 1, line.end}), &size))
        return RECORD_BAD;
    return letter == 'i' ? RECORD_INSTRUCTION : RECORD_DATA;
}

/* A label, an address in hex, and anything. Dinero IV's extended format has letters for labels. */
enum record_kind mrc_parse_din(struct mrc_span line, uint64_t *address)
{
    line = mrc_span_trim(line);
    if (mrc_span_length(line) < 3 || (line.start[1] != ' ' && line.start[1] != '\t'))
        return RECORD_BAD;
    struct mrc_span number = mrc_span_trim((struct mrc_span){line.start + 2, line.end});
    for (number.end = number.start; number.end < line.end && (uint8_t)*number.end > ' ';)
        number.end++;
    if (!mrc_parse_hex(number, address))
        return RECORD_BAD;
    switch (line.start[0] >= 'A' ? line.start[0] | 0x20 : line.start[0]) {
    case '0': /* read */
    case 'r':
    case '1': /* write */
    case 'w':
    case '3': /* miscellaneous */
    case 'm':
        return RECORD_DATA;
    case '2':
    case 'i':
        return RECORD_INSTRUCTION;
    case '4': /* copy back */
    case 'c':
    case '5': /* invalidate */
    case 'v':
        return RECORD_CACHE_COMMAND;
    default:
        return RECORD_BAD;
    }
}

/* Lines for the user on standard error. Control characters in them are shown, not obeyed. */
#ifndef CLI_MESSAGE_H
#define CLI_MESSAGE_H

#include <stdio.h>

enum { STATUS_FAILED = 1, STATUS_USAGE = 2 };

void say(const char *format, ...) __attribute__((format(printf, 1, 2)));
/* These two return the exit status that goes with them. */
int fail(const char *format, ...) __attribute__((format(printf, 1, 2)));
int usage_error(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Prints a user's text with control characters and invalid UTF-8 written as \xNN. */
void print_inert(FILE *out, const char *text);
/* The length of the valid UTF-8 character at `text`; 0 for an invalid or control character. */
size_t printable_length(const char *text);

#endif

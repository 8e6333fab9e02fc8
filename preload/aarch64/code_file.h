/* What a file says of its code. The GNU linker puts headers, code and constants in one mapping on
 * this processor; of a mapping without the headers, nothing is known. */
#ifndef PRELOAD_AARCH64_CODE_FILE_H
#define PRELOAD_AARCH64_CODE_FILE_H

#include <stdbool.h>
#include <stdint.h>

/* Whether it asks that indirect branches land only where they are expected (BTI). */
bool code_file_is_guarded(const uint8_t *start, const uint8_t *end);
/* Where the instructions end, or `end`. Constants may hold code that the program will copy. */
const uint8_t *code_file_text_end(const uint8_t *start, const uint8_t *end);

#endif

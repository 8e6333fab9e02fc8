#include "preload/aarch64/code_file.h"

#include <elf.h>
#include <stddef.h>

#include "sampler/system.h"

/* The contents of a segment, if its first `bytes` lie in the mapping. */
static const uint32_t *segment_of(const uint8_t *start, const uint8_t *end, uint32_t type,
                                  size_t bytes)
{
    const Elf64_Ehdr *header = (const Elf64_Ehdr *)start;
    size_t mapped = (size_t)(end - start);
    if (mapped < PAGE_BYTES || *(const uint32_t *)start != *(const uint32_t *)ELFMAG ||
        header->e_phoff > mapped || header->e_phnum * sizeof(Elf64_Phdr) > mapped - header->e_phoff)
        return NULL;
    const Elf64_Phdr *segment = (const Elf64_Phdr *)(start + header->e_phoff);
    for (unsigned left = header->e_phnum; left--; segment++)
        if (segment->p_type == type && segment->p_offset <= mapped - bytes)
            return (const uint32_t *)(start + segment->p_offset);
    return NULL;
}

bool code_file_is_guarded(const uint8_t *start, const uint8_t *end)
{
    enum { TYPE = 4, VALUE = 6, WORDS = 7 }; /* of the note's first property */
    const uint32_t *note = segment_of(start, end, PT_GNU_PROPERTY, WORDS * sizeof *note);
    return note && note[TYPE] == GNU_PROPERTY_AARCH64_FEATURE_1_AND &&
           note[VALUE] & GNU_PROPERTY_AARCH64_FEATURE_1_BTI;
}

/* The last function that has an unwind table ends them. A static program's C library may have no
 * tables, and comes last. */
const uint8_t *code_file_text_end(const uint8_t *start, const uint8_t *end)
{
    enum { USUAL_ENCODINGS = 0x3b031b01, COUNT = 2, TABLE = 3, LENGTH_IN_ENTRY = 3 };
    const uint32_t *index = segment_of(start, end, PT_GNU_EH_FRAME, TABLE * sizeof *index);
    if (!segment_of(start, end, PT_INTERP, 0) || !index || *index != USUAL_ENCODINGS ||
        !index[COUNT] || (const uint8_t *)(index + TABLE + 2 * (size_t)index[COUNT]) > end)
        return end;
    const int32_t *last = (const int32_t *)index + TABLE + 2 * ((size_t)index[COUNT] - 1);
    const uint32_t *entry = (const uint32_t *)((const uint8_t *)index + last[1]);
    if ((const uint8_t *)entry < start || (const uint8_t *)(entry + LENGTH_IN_ENTRY + 1) > end)
        return end;
    const uint8_t *text_end = (const uint8_t *)index + last[0] + entry[LENGTH_IN_ENTRY];
    return text_end > start && text_end < end ? text_end : end;
}

#include "analysis/blame/function_index.h"

#include <dwarf.h>
#include <stdlib.h>

enum { MAX_FUNCTIONS = 2 << 20 };

/* The one layout that linkers write. */
struct header {
    uint8_t version, pointer_encoding, count_encoding, table_encoding;
    int32_t frames;
    uint32_t count;
};

struct entry {
    int32_t start; /* from the header */
    /* From the header too, until the function's size has been read from there. */
    int32_t description_or_bytes;
};

struct blame_function_index {
    const struct blame_elf *elf;
    uint64_t address;
    size_t count;
    uint8_t *size_known; /* a bit for each entry */
    struct entry entries[];
};

static bool read_header(const struct blame_elf *elf, uint64_t address, struct header *header)
{
    return blame_elf_read_at(elf, address, header, sizeof *header) == sizeof *header &&
           header->version == 1 && header->pointer_encoding == (DW_EH_PE_pcrel | DW_EH_PE_sdata4) &&
           header->count_encoding == DW_EH_PE_udata4 &&
           header->table_encoding == (DW_EH_PE_datarel | DW_EH_PE_sdata4) &&
           header->count <= MAX_FUNCTIONS;
}

struct blame_function_index *blame_function_index_new(const struct blame_elf *elf)
{
    uint64_t address = 0;
    for (size_t i = 0; i < elf->segment_count; i++)
        if (elf->segments[i].p_type == PT_GNU_EH_FRAME)
            address = elf->segments[i].p_vaddr;
    struct header header;
    if (!address || !read_header(elf, address, &header))
        return NULL;
    size_t bytes = header.count * sizeof(struct entry);
    struct blame_function_index *index = malloc(sizeof *index + bytes);
    if (!index)
        return NULL;
    *index =
        (struct blame_function_index){elf, address, header.count, calloc(header.count / 8 + 1, 1)};
    if (index->size_known &&
        blame_elf_read_at(elf, address + sizeof header, index->entries, bytes) == bytes)
        return index;
    blame_function_index_free(index);
    return NULL;
}

void blame_function_index_free(struct blame_function_index *index)
{
    if (index)
        free(index->size_known);
    free(index);
}

size_t blame_function_index_bytes(const struct blame_function_index *index)
{
    return index ? index->count * sizeof(struct entry) : 0;
}

static uint32_t size_of(struct blame_function_index *index, size_t number)
{
    struct entry *entry = &index->entries[number];
    if (!(index->size_known[number / 8] >> number % 8 & 1)) {
        index->size_known[number / 8] |= 1 << number % 8;
        struct {
            uint32_t length, common;
            int32_t start, bytes;
        } description = {0};
        blame_elf_read_at(index->elf, index->address + entry->description_or_bytes, &description,
                          sizeof description);
        /* The start, relative to its own field, agrees only if the fields are four bytes wide. */
        bool as_expected =
            (int64_t)entry->description_or_bytes + 8 + description.start == entry->start;
        entry->description_or_bytes = as_expected ? description.bytes : 0;
    }
    return (uint32_t)entry->description_or_bytes;
}

bool blame_function_at(struct blame_function_index *index, uint64_t address,
                       struct blame_function *function)
{
    if (!index || !index->count)
        return false;
    int64_t offset = (int64_t)(address - index->address);
    size_t number = 0;
    for (size_t span = index->count; span > 1; span -= span / 2)
        number += index->entries[number + span / 2].start <= offset ? span / 2 : 0;
    function->start = index->address + index->entries[number].start;
    function->table = index->address;
    function->entry = index->address + sizeof(struct header) + number * sizeof(struct entry);
    return address >= function->start && address - function->start < size_of(index, number);
}

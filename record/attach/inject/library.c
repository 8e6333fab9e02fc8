#include "record/attach/inject/library.h"

#include <string.h>
#include <sys/mman.h>

#include "record/attach/inject/machine.h"

enum { MAX_LIBRARY_BYTES = 1 << 28 };
enum { PACKED_RELOCATION_BYTES = 35, PACKED_RELOCATIONS = 36 }; /* DT_RELRSZ and DT_RELR */

static uint64_t page_end(uint64_t offset)
{
    return (offset + LARGEST_PAGE_BYTES - 1) & -(uint64_t)LARGEST_PAGE_BYTES;
}

int library_measure(struct library *library, int fd)
{
    if (!mrc_elf_init_file(&library->elf, fd) || library->elf.header.e_type != ET_DYN ||
        library->elf.header.e_machine != machine_traits.elf_machine)
        return -1;
    library->size = 0;
    for (size_t i = 0; i < library->elf.segment_count; i++) {
        const Elf64_Phdr *segment = &library->elf.segments[i];
        if (segment->p_type != PT_LOAD)
            continue;
        if (segment->p_vaddr > MAX_LIBRARY_BYTES || segment->p_memsz > MAX_LIBRARY_BYTES ||
            segment->p_filesz > segment->p_memsz || segment->p_vaddr < library->size)
            return -1;
        library->size = page_end(segment->p_vaddr + segment->p_memsz);
    }
    return library->elf.header.e_entry < library->size ? 0 : -1;
}

int library_copy(const struct library *library, unsigned char *image)
{
    for (size_t i = 0; i < library->elf.segment_count; i++) {
        const Elf64_Phdr *segment = &library->elf.segments[i];
        if (segment->p_type == PT_LOAD &&
            !mrc_elf_read(&library->elf, segment->p_offset,
                          image + library->offset + segment->p_vaddr, segment->p_filesz))
            return -1;
    }
    return 0;
}

static uint64_t dynamic_value(const struct library *library, const unsigned char *image,
                              int64_t tag)
{
    const Elf64_Phdr *dynamic = mrc_elf_segment(&library->elf, PT_DYNAMIC);
    const Elf64_Dyn *entry =
        dynamic ? (const void *)(image + library->offset + dynamic->p_vaddr) : NULL;
    for (; entry && entry->d_tag != DT_NULL; entry++)
        if (entry->d_tag == tag)
            return entry->d_un.d_val;
    return 0;
}

static const void *dynamic_table(const struct library *library, const unsigned char *image,
                                 int64_t tag)
{
    return image + library->offset + dynamic_value(library, image, tag);
}

static int relocate_table(const struct library *library, unsigned char *image, uint64_t base,
                          int64_t table, int64_t size)
{
    const Elf64_Rela *entry = dynamic_table(library, image, table);
    const Elf64_Sym *symbols = dynamic_table(library, image, DT_SYMTAB);
    for (size_t left = dynamic_value(library, image, size) / sizeof *entry; left--; entry++) {
        const Elf64_Sym *symbol = &symbols[ELF64_R_SYM(entry->r_info)];
        uint64_t value = library->offset;
        uint32_t type = ELF64_R_TYPE(entry->r_info);
        /* An attached agent uses no thread-local storage. */
        if (!type || type == machine_traits.thread_offset)
            continue;
        if (type == machine_traits.absolute_relocation || type == machine_traits.data_slot ||
            type == machine_traits.call_slot)
            value = symbol->st_shndx == SHN_UNDEF ? 0 : value + symbol->st_value;
        else if (type != machine_traits.relative_relocation)
            return -1;
        if (entry->r_offset > library->size - sizeof value)
            return -1;
        value = value ? base + value + entry->r_addend : 0;
        memcpy(image + library->offset + entry->r_offset, &value, sizeof value);
    }
    return 0;
}

/* An even word is an address; an odd one is a bitmap of the 63 words that follow the last. */
static void relocate_packed(const struct library *library, unsigned char *image, uint64_t base)
{
    const uint64_t *entry = dynamic_table(library, image, PACKED_RELOCATIONS);
    uint64_t *words = (void *)(image + library->offset), next = 0;
    for (size_t left = dynamic_value(library, image, PACKED_RELOCATION_BYTES) / 8; left--;
         entry++) {
        if (*entry % 2 == 0) {
            next = *entry / 8;
            words[next++] += base + library->offset;
            continue;
        }
        for (int bit = 1; bit < 64; bit++, next++)
            if (*entry >> bit & 1)
                words[next] += base + library->offset;
    }
}

int library_relocate(const struct library *library, unsigned char *image, uint64_t base)
{
    relocate_packed(library, image, base);
    if (relocate_table(library, image, base, DT_RELA, DT_RELASZ) != 0)
        return -1;
    return relocate_table(library, image, base, DT_JMPREL, DT_PLTRELSZ);
}

size_t library_regions(const struct library *library, struct region regions[MAX_LIBRARY_REGIONS])
{
    size_t count = 0;
    for (size_t i = 0; i < library->elf.segment_count && count < MAX_LIBRARY_REGIONS; i++) {
        const Elf64_Phdr *segment = &library->elf.segments[i];
        if (segment->p_type != PT_LOAD || !(segment->p_flags & (PF_W | PF_X)))
            continue;
        uint64_t start = segment->p_vaddr & -(uint64_t)LARGEST_PAGE_BYTES;
        regions[count++] = (struct region){
            library->offset + start, page_end(segment->p_vaddr + segment->p_memsz) - start,
            PROT_READ | (segment->p_flags & PF_W ? PROT_WRITE : PROT_EXEC)};
    }
    return count;
}

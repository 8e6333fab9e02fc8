#include "analysis/blame/elf_file.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { MAX_SEGMENTS = 128, MAX_SECTIONS = 1024, MAX_SECTION_NAME_BYTES = 64 * 1024 };

bool blame_elf_read(const struct blame_elf *elf, uint64_t offset, void *into, size_t bytes)
{
    return offset <= INT64_MAX && pread(elf->fd, into, bytes, (off_t)offset) == (ssize_t)bytes;
}

static void *read_new(const struct blame_elf *elf, uint64_t offset, size_t bytes)
{
    char *data = malloc(bytes + 1);
    if (data && blame_elf_read(elf, offset, data, bytes)) {
        data[bytes] = '\0';
        return data;
    }
    free(data);
    return NULL;
}

static bool is_supported(const Elf64_Ehdr *header)
{
    return memcmp(header->e_ident, ELFMAG, SELFMAG) == 0 &&
           header->e_ident[EI_CLASS] == ELFCLASS64 && header->e_ident[EI_DATA] == ELFDATA2LSB &&
           header->e_phnum <= MAX_SEGMENTS;
}

struct blame_elf *blame_elf_new(int fd, const struct stat *status)
{
    if (fd < 0)
        return NULL;
    struct blame_elf *elf = calloc(1, sizeof *elf);
    if (!elf) {
        close(fd);
        return NULL;
    }
    elf->fd = fd;
    elf->status = *status;
    if (blame_elf_read(elf, 0, &elf->header, sizeof elf->header) && is_supported(&elf->header)) {
        elf->segment_count = elf->header.e_phnum;
        elf->segments = read_new(elf, elf->header.e_phoff, elf->segment_count * sizeof(Elf64_Phdr));
    }
    if (elf->segments)
        return elf;
    blame_elf_free(elf);
    return NULL;
}

void blame_elf_free(struct blame_elf *elf)
{
    if (!elf)
        return;
    close(elf->fd);
    free(elf->segments);
    free(elf);
}

bool blame_same_contents(const struct stat *a, const struct stat *b)
{
    return a->st_ino == b->st_ino && a->st_size == b->st_size &&
           a->st_mtim.tv_sec == b->st_mtim.tv_sec && a->st_mtim.tv_nsec == b->st_mtim.tv_nsec;
}

bool blame_elf_is_unchanged(const struct blame_elf *elf)
{
    struct stat now;
    return fstat(elf->fd, &now) == 0 && blame_same_contents(&now, &elf->status);
}

const Elf64_Phdr *blame_elf_segment_at(const struct blame_elf *elf, uint64_t address)
{
    for (size_t i = 0; i < elf->segment_count; i++) {
        const Elf64_Phdr *segment = &elf->segments[i];
        if (segment->p_type == PT_LOAD && address - segment->p_vaddr < segment->p_memsz)
            return segment;
    }
    return NULL;
}

size_t blame_elf_read_at(const struct blame_elf *elf, uint64_t address, void *into, size_t bytes)
{
    const Elf64_Phdr *segment = blame_elf_segment_at(elf, address);
    uint64_t skip = segment ? address - segment->p_vaddr : 0;
    if (!segment || skip >= segment->p_filesz)
        return 0;
    if (bytes > segment->p_filesz - skip)
        bytes = segment->p_filesz - skip;
    return blame_elf_read(elf, segment->p_offset + skip, into, bytes) ? bytes : 0;
}

void blame_elf_read_text(const struct blame_elf *elf, struct blame_extent extent, uint64_t skip,
                         char *into, size_t capacity)
{
    uint64_t bytes = skip < extent.bytes ? extent.bytes - skip : 0;
    if (bytes >= capacity)
        bytes = capacity - 1;
    into[bytes && blame_elf_read(elf, extent.offset + skip, into, bytes) ? bytes : 0] = '\0';
}

static struct blame_build_id build_id_among(const uint8_t *notes, size_t bytes)
{
    struct blame_build_id id = {0};
    for (size_t at = 0; at + sizeof(Elf64_Nhdr) <= bytes;) {
        Elf64_Nhdr note;
        memcpy(&note, notes + at, sizeof note);
        size_t name = at + sizeof note, value = name + ((note.n_namesz + 3UL) & ~3UL);
        at = value + ((note.n_descsz + 3UL) & ~3UL);
        if (at <= bytes && note.n_type == NT_GNU_BUILD_ID && note.n_descsz <= sizeof id.bytes &&
            note.n_namesz == 4 && memcmp(notes + name, "GNU", 4) == 0) {
            id.count = note.n_descsz;
            memcpy(id.bytes, notes + value, id.count);
            break;
        }
    }
    return id;
}

static struct blame_build_id build_id_at(const struct blame_elf *elf, uint64_t offset,
                                         uint64_t bytes)
{
    uint8_t notes[512];
    if (bytes > sizeof notes)
        bytes = sizeof notes;
    return build_id_among(notes, blame_elf_read(elf, offset, notes, bytes) ? bytes : 0);
}

struct blame_build_id blame_elf_build_id(const struct blame_elf *elf)
{
    struct blame_build_id id = build_id_at(elf, elf->build_note.offset, elf->build_note.bytes);
    for (size_t i = 0; i < elf->segment_count && !id.count; i++)
        if (elf->segments[i].p_type == PT_NOTE)
            id = build_id_at(elf, elf->segments[i].p_offset, elf->segments[i].p_filesz);
    return id;
}

/* perf pads short ids with zeros, so only the common part is compared. */
bool blame_build_ids_match(const struct blame_build_id *a, const struct blame_build_id *b)
{
    size_t common = a->count < b->count ? a->count : b->count;
    return common && memcmp(a->bytes, b->bytes, common) == 0;
}

static struct blame_extent extent_of(const struct blame_elf *elf, const Elf64_Shdr *section)
{
    if (section->sh_type == SHT_NOBITS || section->sh_size > (uint64_t)elf->status.st_size)
        return (struct blame_extent){0};
    return (struct blame_extent){section->sh_offset, section->sh_size};
}

static void count_dwarf(struct blame_elf *elf, const Elf64_Shdr *section, const char *name)
{
    struct blame_extent extent = extent_of(elf, section);
    uint64_t bytes = extent.bytes;
    bool old_style = name[1] == 'z';
    if (old_style || section->sh_flags & SHF_COMPRESSED) {
        /* Both headers state the inflated size: the old one in big-endian, after "ZLIB". */
        bytes = 0;
        blame_elf_read(elf, extent.offset + (old_style ? 4 : offsetof(Elf64_Chdr, ch_size)), &bytes,
                       sizeof bytes);
        if (old_style)
            bytes = __builtin_bswap64(bytes);
        if (bytes > UINT32_MAX)
            bytes = UINT32_MAX;
        elf->compressed_dwarf_bytes += bytes;
    }
    elf->dwarf_bytes += bytes;
    elf->has_lines |= bytes && strcmp(name + 1 + old_style, "debug_line") == 0;
}

static void note_section(struct blame_elf *elf, const Elf64_Shdr *sections, size_t index,
                         const char *name)
{
    const Elf64_Shdr *section = &sections[index];
    const Elf64_Shdr *linked = &sections[section->sh_link % elf->header.e_shnum];
    if (section->sh_type == SHT_SYMTAB) {
        elf->symbols = extent_of(elf, section);
        elf->names = extent_of(elf, linked);
    } else if (section->sh_type == SHT_DYNSYM) {
        elf->dynamic_symbols = extent_of(elf, section);
        elf->dynamic_names = extent_of(elf, linked);
    }
    if (strcmp(name, ".gnu_debuglink") == 0)
        elf->debug_link = extent_of(elf, section);
    else if (strcmp(name, ".gnu_debugaltlink") == 0)
        elf->alternate_link = extent_of(elf, section);
    else if (strcmp(name, ".note.gnu.build-id") == 0)
        elf->build_note = extent_of(elf, section);
    else if (strncmp(name, ".debug_", 7) == 0 || strncmp(name, ".zdebug_", 8) == 0)
        count_dwarf(elf, section, name);
}

void blame_elf_read_sections(struct blame_elf *elf)
{
    size_t count = elf->header.e_shnum;
    if (elf->sections_read || count > MAX_SECTIONS || elf->header.e_shstrndx >= count)
        return;
    elf->sections_read = true;
    Elf64_Shdr *sections = read_new(elf, elf->header.e_shoff, count * sizeof *sections);
    if (!sections)
        return;
    struct blame_extent extent = extent_of(elf, &sections[elf->header.e_shstrndx]);
    char *names =
        extent.bytes <= MAX_SECTION_NAME_BYTES ? read_new(elf, extent.offset, extent.bytes) : NULL;
    for (size_t i = 0; names && i < count; i++)
        if (sections[i].sh_name < extent.bytes)
            note_section(elf, sections, i, names + sections[i].sh_name);
    free(names);
    free(sections);
}

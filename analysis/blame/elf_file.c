#include "analysis/blame/elf_file.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/table.h"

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
    if (mrc_elf_init_file(&elf->file, fd))
        return elf;
    blame_elf_free(elf);
    return NULL;
}

void blame_elf_free(struct blame_elf *elf)
{
    if (!elf)
        return;
    close(elf->fd);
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

static struct mrc_extent extent_of(const struct blame_elf *elf, const Elf64_Shdr *section)
{
    if (section->sh_type == SHT_NOBITS || section->sh_size > (uint64_t)elf->status.st_size)
        return (struct mrc_extent){0};
    return (struct mrc_extent){section->sh_offset, section->sh_size};
}

static void count_dwarf(struct blame_elf *elf, const Elf64_Shdr *section, const char *name)
{
    struct mrc_extent extent = extent_of(elf, section);
    uint64_t bytes = extent.bytes;
    bool old_style = name[1] == 'z';
    if (old_style || section->sh_flags & SHF_COMPRESSED) {
        /* Both headers state the inflated size: the old one in big-endian, after "ZLIB". */
        bytes = 0;
        mrc_elf_read(&elf->file, extent.offset + (old_style ? 4 : offsetof(Elf64_Chdr, ch_size)),
                     &bytes, sizeof bytes);
        if (old_style)
            bytes = __builtin_bswap64(bytes);
        if (bytes > UINT32_MAX)
            bytes = UINT32_MAX;
        elf->compressed_dwarf_bytes += bytes;
    }
    elf->dwarf_bytes += bytes;
    elf->has_lines |= bytes && strcmp(name + 1 + old_style, "debug_line") == 0;
}

static void note_section(void *context, const char *name, const Elf64_Shdr *section,
                         const Elf64_Shdr *linked)
{
    struct blame_elf *elf = context;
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
    else if (strcmp(name, ".eh_frame") == 0)
        elf->call_frames = extent_of(elf, section);
    else if (strcmp(name, ".gnu_debugdata") == 0)
        elf->mini_debug = extent_of(elf, section);
    else if (strcmp(name, ".go.buildinfo") == 0)
        elf->is_go = true;
    else if (strstr(name, ".gopclntab"))
        elf->go_table = section->sh_addr;
    else if (strcmp(name, ".go.module") == 0)
        elf->go_module = section->sh_addr;
    else if (strcmp(name, ".data.rel.ro") == 0)
        elf->relocated_data = section->sh_addr;
    else if (strncmp(name, ".debug_", 7) == 0 || strncmp(name, ".zdebug_", 8) == 0)
        count_dwarf(elf, section, name);
}

void blame_elf_read_sections(struct blame_elf *elf)
{
    if (!elf->sections_read)
        mrc_elf_visit_sections(&elf->file, note_section, elf);
    elf->sections_read = true;
}

uint64_t blame_stamp_of(const struct stat *status)
{
    uint64_t parts[] = {status->st_ino, (uint64_t)status->st_size, (uint64_t)status->st_mtim.tv_sec,
                        (uint64_t)status->st_mtim.tv_nsec};
    return mrc_hash(parts, sizeof parts);
}

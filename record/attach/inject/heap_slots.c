/* A program calls another file's function through a slot that the loader fills in. Nothing that it
 * can observe may change, so a slot is redirected only if
 *  - it is used for calls alone, so that no function's address changes;
 *  - it holds the very function that the hook goes on to, and so is bound already;
 *  - its file is the program or was loaded with it, and so is never unloaded under our hands. */
#include "record/attach/inject/heap_slots.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "base/elf.h"
#include "base/proc.h"
#include "record/attach/inject/machine.h"

enum { MAX_FILES = 512, MAX_RELOCATIONS = 1 << 16, NAME_BYTES = 96 };
enum { CACHED_PAGES = 128, CACHED_PAGE_BYTES = 4096 };

/* A server has thousands of relocations, and a system call for each would take tens of ms. */
struct memory {
    int fd;
    uint64_t numbers[CACHED_PAGES]; /* of the pages, plus one */
    char pages[CACHED_PAGES][CACHED_PAGE_BYTES];
};

/* A file as it lies in the process, where the offsets of `elf` are addresses less `start`. */
struct loaded {
    struct mrc_elf elf;
    struct memory *memory;
    uint64_t start, bias, end;
    bool is_permanent;
    char name[NAME_BYTES];
};

/* Returns how many bytes could be read. */
static size_t read_memory(struct memory *memory, uint64_t address, char *into, size_t bytes)
{
    size_t done = 0;
    for (size_t part; done < bytes; done += part, address += part) {
        uint64_t page = address / CACHED_PAGE_BYTES, skip = address % CACHED_PAGE_BYTES;
        size_t slot = page % CACHED_PAGES;
        if (memory->numbers[slot] != page + 1) {
            memory->numbers[slot] = 0;
            if (pread(memory->fd, memory->pages[slot], CACHED_PAGE_BYTES,
                      (off_t)(address - skip)) != CACHED_PAGE_BYTES)
                break;
            memory->numbers[slot] = page + 1;
        }
        part = MIN(bytes - done, CACHED_PAGE_BYTES - skip);
        memcpy(into + done, memory->pages[slot] + skip, part);
    }
    return done;
}

static bool peek(struct memory *memory, uint64_t address, void *into, size_t bytes)
{
    return read_memory(memory, address, into, bytes) == bytes;
}

static bool read_loaded(const struct mrc_elf *elf, uint64_t offset, void *into, size_t bytes)
{
    const struct loaded *file = (const void *)elf->source;
    return peek(file->memory, file->start + offset, into, bytes);
}

/* glibc's loader has added the bias to the addresses in the dynamic section, and musl's has not. */
static uint64_t table_of(const struct loaded *file, int64_t tag)
{
    uint64_t address = mrc_elf_dynamic(&file->elf, tag, 0);
    return address < file->start ? address + file->bias : address;
}

static void read_name(const struct loaded *file, uint64_t address, char name[NAME_BYTES])
{
    name[read_memory(file->memory, address, name, NAME_BYTES - 1)] = '\0';
}

static bool load(struct loaded *file, struct memory *memory, uint64_t start)
{
    *file = (struct loaded){.memory = memory, .start = start};
    const Elf64_Phdr *first = mrc_elf_init(&file->elf, read_loaded, (intptr_t)file)
                                  ? mrc_elf_segment(&file->elf, PT_LOAD)
                                  : NULL;
    if (!first)
        return false;
    uint64_t linked_at = first->p_vaddr - first->p_offset;
    file->bias = start - linked_at;
    for (Elf64_Phdr *segment = file->elf.segments;
         segment < file->elf.segments + file->elf.segment_count; segment++) {
        segment->p_offset = segment->p_vaddr - linked_at;
        if (segment->p_type == PT_LOAD)
            file->end = file->bias + segment->p_vaddr + segment->p_memsz;
    }
    uint64_t name = mrc_elf_dynamic(&file->elf, DT_SONAME, 0);
    if (name)
        read_name(file, table_of(file, DT_STRTAB) + name, file->name);
    return true;
}

static size_t list_files(int process, struct memory *memory, struct loaded *files)
{
    struct mrc_maps maps;
    struct mrc_map map, first = {0};
    size_t count = 0;
    mrc_maps_open(&maps, process, 0);
    while (count < MAX_FILES && mrc_maps_next(&maps, &map)) {
        first = map.inode && !map.file_offset && !map.shared ? map : first;
        /* Only a file with code is read: reading a device's memory could set it off. */
        if (map.executable && map.inode && map.inode == first.inode) {
            count += load(&files[count], memory, first.start);
            first.inode = 0;
        }
    }
    mrc_maps_close(&maps);
    return count;
}

static void mark_permanent(struct loaded *file, struct loaded *files, size_t count)
{
    file->is_permanent = true;
    for (uint64_t i = 0, at, names = table_of(file, DT_STRTAB);
         (at = mrc_elf_dynamic(&file->elf, DT_NEEDED, i)); i++) {
        char name[NAME_BYTES];
        struct loaded *found = NULL;
        size_t matches = 0; /* dlmopen may have loaded a second copy */
        read_name(file, names + at, name);
        for (struct loaded *other = files; *name && other < files + count; other++)
            if (strcmp(other->name, name) == 0) {
                found = other;
                matches++;
            }
        if (matches == 1 && !found->is_permanent)
            mark_permanent(found, files, count);
    }
}

static int function_named(const char *name)
{
#define QUOTED(function) #function,
    static const char *const names[] = {REDIRECTED_FUNCTIONS(QUOTED)};
    int function = REDIRECTED_COUNT - 1;
    while (function >= 0 && (*name != *names[function] || strcmp(name, names[function]) != 0))
        function--;
    return function;
}

/* Fills in the addresses that a table's relocations of one type have for the functions. */
static void find_relocations(const struct loaded *file, uint64_t table, size_t count, uint32_t type,
                             uint64_t addresses[REDIRECTED_COUNT])
{
    uint64_t symbols = table_of(file, DT_SYMTAB), names = table_of(file, DT_STRTAB);
    Elf64_Rela *entries = count <= MAX_RELOCATIONS ? calloc(count + 1, sizeof *entries) : NULL;
    if (!entries || !peek(file->memory, table, entries, count * sizeof *entries))
        count = 0;
    for (size_t i = 0; i < count; i++) {
        Elf64_Sym symbol;
        char name[NAME_BYTES] = "";
        if (ELF64_R_TYPE(entries[i].r_info) == type &&
            peek(file->memory, symbols + ELF64_R_SYM(entries[i].r_info) * sizeof symbol, &symbol,
                 sizeof symbol) &&
            symbol.st_shndx == SHN_UNDEF)
            read_name(file, names + symbol.st_name, name);
        int function = function_named(name);
        if (function >= 0)
            addresses[function] = file->bias + entries[i].r_offset;
    }
    free(entries);
}

/* If it does, it calls `free` that way too, and we would never see its blocks end. */
static bool takes_address_of_free(const struct loaded *file)
{
    uint64_t addresses[REDIRECTED_COUNT] = {0},
             relative = mrc_elf_dynamic(&file->elf, DT_RELACOUNT, 0);
    find_relocations(file, table_of(file, DT_RELA) + relative * sizeof(Elf64_Rela),
                     mrc_elf_dynamic(&file->elf, DT_RELASZ, 0) / sizeof(Elf64_Rela) - relative,
                     machine_traits.data_slot, addresses);
    return addresses[REDIRECTED_free];
}

static void add_slots(struct heap_slots *slots, const struct loaded *file)
{
    uint64_t addresses[REDIRECTED_COUNT] = {0}, held;
    find_relocations(file, table_of(file, DT_JMPREL),
                     mrc_elf_dynamic(&file->elf, DT_PLTRELSZ, 0) / sizeof(Elf64_Rela),
                     machine_traits.call_slot, addresses);
    if (!addresses[REDIRECTED_free] && takes_address_of_free(file))
        return;
    for (int function = 0; function < REDIRECTED_COUNT && slots->count < MAX_HEAP_SLOTS;
         function++) {
        uint64_t address = addresses[function];
        const Elf64_Phdr *segment =
            address ? mrc_elf_segment_at(&file->elf, address - file->bias) : NULL;
        /* Until its first call, a slot may point back into its own file. */
        if (!segment || segment->p_flags != (PF_R | PF_W) || address % sizeof held ||
            !peek(file->memory, address, &held, sizeof held) ||
            (held >= file->start && held < file->end))
            continue;
        if (!slots->originals[function])
            slots->originals[function] = held;
        if (held && held == slots->originals[function])
            slots->slots[slots->count++] = (struct heap_slot){address, (uint64_t)function};
    }
}

void find_heap_slots(int process, struct heap_slots *slots)
{
    *slots = (struct heap_slots){0};
    struct memory *memory = calloc(1, sizeof *memory);
    if (!memory || (memory->fd = openat(process, "mem", O_RDONLY | O_CLOEXEC)) < 0) {
        free(memory);
        return;
    }
    struct loaded *files = malloc(MAX_FILES * sizeof *files);
    size_t count = files ? list_files(process, memory, files) : 0;
    uint64_t headers = mrc_proc_auxiliary(process, mrc_proc_live_thread(process), AT_PHDR);
    for (size_t i = 0; i < count; i++)
        if (headers >= files[i].start && headers < files[i].end)
            mark_permanent(&files[i], files, count);
    for (size_t i = 0; i < count; i++)
        if (files[i].is_permanent)
            add_slots(slots, &files[i]);
    free(files);
    close(memory->fd);
    free(memory);
}

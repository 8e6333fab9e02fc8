#include "record/attach/inject/padding.h"

#include <string.h>
#include <unistd.h>

#include "base/elf.h"
#include "base/proc.h"
#include "record/attach/inject/stub.h"
#include "record/attach/inject/tracee.h"

enum { MAX_STUB_BYTES = 1024 };

struct loaded_image {
    pid_t tid;
    uint64_t base;
};

static bool read_loaded(const struct mrc_elf *elf, uint64_t offset, void *into, size_t bytes)
{
    const struct loaded_image *image = (const void *)elf->source;
    return tracee_read(image->tid, image->base + offset, into, bytes);
}

static uint64_t padding_of(pid_t tid, uint64_t base)
{
    struct mrc_elf elf;
    if (!base || !mrc_elf_init(&elf, read_loaded, (intptr_t) & (struct loaded_image){tid, base}))
        return 0;
    const Elf64_Phdr *segments = elf.segments;
    uint64_t bias = elf.header.e_type == ET_DYN ? base : 0, bytes = stub_offset(stub_end);
    for (size_t i = 0; i < elf.segment_count; i++) {
        if (segments[i].p_type != PT_LOAD || segments[i].p_flags != (PF_R | PF_X))
            continue;
        uint64_t end = segments[i].p_vaddr + segments[i].p_memsz,
                 room = -end % (uint64_t)getpagesize();
        bool page_is_shared = i + 1 < elf.segment_count && segments[i + 1].p_type == PT_LOAD &&
                              segments[i + 1].p_vaddr < end + room;
        if (room >= bytes && !page_is_shared)
            return bias + end + room - bytes;
    }
    return 0;
}

static bool is_private_code(int process, pid_t tid, uint64_t address)
{
    struct mrc_maps maps;
    mrc_maps_open(&maps, process, tid);
    bool found = false;
    for (struct mrc_map mapping; !found && mrc_maps_next(&maps, &mapping);)
        found = mapping.start <= address && address < mapping.end && mapping.executable &&
                !mapping.shared;
    mrc_maps_close(&maps);
    return found;
}

static struct padding examine(int process, pid_t tid, uint64_t base)
{
    char code[MAX_STUB_BYTES];
    size_t bytes = stub_offset(stub_frame);
    uint64_t address = padding_of(tid, base);
    if (!address || !tracee_read(tid, address, code, bytes) ||
        !is_private_code(process, tid, address))
        return (struct padding){0};
    bool ours = memcmp(code, stub_start, bytes) == 0;
    /* A thread may still be waiting in the stub of another version, whose frame ends the page. */
    struct stub_marks marks;
    if (!ours && tracee_read(tid, address + stub_offset(stub_marks), &marks, sizeof marks) &&
        marks.signature == STUB_SIGNATURE)
        return (struct padding){0};
    return (struct padding){address, ours};
}

static uint64_t glibc_base(int process, pid_t tid)
{
    struct mrc_maps maps;
    mrc_maps_open(&maps, process, tid);
    uint64_t base = 0;
    for (struct mrc_map mapping; !base && mrc_maps_next(&maps, &mapping);)
        if (mapping.file_offset == 0 && mrc_map_is_glibc(&mapping))
            base = mapping.start;
    mrc_maps_close(&maps);
    return base;
}

struct padding find_padding(int process, pid_t tid)
{
    struct padding found = examine(process, tid, mrc_proc_auxiliary(process, tid, AT_BASE));
    if (!found.address)
        found = examine(process, tid, glibc_base(process, tid));
    if (!found.address)
        found = examine(process, tid,
                        mrc_proc_auxiliary(process, tid, AT_PHDR) & -(uint64_t)PAGE_BYTES);
    if (!found.address)
        found = examine(process, tid, mrc_proc_auxiliary(process, tid, AT_SYSINFO_EHDR));
    return found;
}

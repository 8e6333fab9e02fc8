/* Linked into the agent of scripts/bench/engine_alone.c, this appends pairs of words to the file
 * "witness": each access's instruction and address, or zeros if they are only counted, and then a
 * pair of all ones before a system call. It reads tags as protocol/records.h describes them. */
#include <fcntl.h>

#include "sampler/burst/host.h"
#include "sampler/burst/implied.h"

static bool is_system_call(uint64_t pc)
{
#ifdef __aarch64__
    return *(const uint32_t *)host_unhooked_bytes((const uint8_t *)pc) == 0xd4000001;
#else
    return *(const uint16_t *)pc == 0x050f;
#endif
}

void witness_log(const struct slot *slot)
{
    enum { MOST = 1 << 16 };
    static uint64_t pairs[MOST + 1][2], site;
    const uint64_t *sites = (const uint64_t *)slot->cache.areas[AREA_SITES].start;
    const struct tag *tags = (const struct tag *)slot->cache.areas[AREA_TAGS].start;
    size_t count = entries_logged(slot);
    if (slot->burst.mode == MODE_COUNTING)
        count += string_accesses(&slot->string);
    if (count > (slot->burst.mode == MODE_LOGGING ? LOG_ENTRIES + LOG_SLACK : MOST))
        __builtin_trap();
    for (size_t at = 0; at < count; at++) {
        uint64_t entry = slot->burst.mode == MODE_LOGGING ? slot->entries[at] : 0;
        site = entry >> TAG_SHIFT ? tags[entry >> TAG_SHIFT].site : site + 1;
        pairs[at][0] = entry ? sites[site] & ADDRESS_MASK : 0;
        pairs[at][1] = entry & ADDRESS_MASK;
    }
    pairs[count][0] = pairs[count][1] = UINT64_MAX;
    count += is_system_call(slot->cpu.pc);
    long fd = SYS(openat, AT_FDCWD, "witness", O_WRONLY | O_CREAT | O_APPEND, 0600);
    SYS(write, fd, pairs, count * sizeof *pairs);
    SYS(close, fd);
}

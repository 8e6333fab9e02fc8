/* /proc/PID/smaps would tell older kernels' answer, but it walks all of the process's pages while
 * it holds a lock that the process needs. */
#include "analysis/excerpts/huge_pages.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

/* The PAGEMAP_SCAN request of <linux/fs.h>, which older headers lack. */
struct scan_request {
    uint64_t size, flags, start, end, walk_end, regions, region_count, most_pages;
    uint64_t inverted, all_of, any_of, returned;
};

struct scanned_region {
    uint64_t start, end, categories;
};

enum { IS_PRESENT = 1 << 3, IS_HUGE = 1 << 6 };

float excerpt_huge_share(uint32_t pid, const uint64_t *addresses, size_t count)
{
    char path[64];
    snprintf(path, sizeof path, "/proc/%u/pagemap", pid);
    int fd = open(path, O_RDONLY | O_CLOEXEC), present = 0, huge = 0;
    uint64_t page_bytes = (uint64_t)sysconf(_SC_PAGESIZE);
    for (size_t at = 0; fd >= 0 && at < count; at++) {
        struct scanned_region region = {0};
        struct scan_request request = {.size = sizeof request,
                                       .start = addresses[at] & -page_bytes,
                                       .end = (addresses[at] & -page_bytes) + page_bytes,
                                       .regions = (uintptr_t)&region,
                                       .region_count = 1,
                                       .all_of = IS_PRESENT,
                                       .returned = IS_PRESENT | IS_HUGE};
        if (addresses[at] && ioctl(fd, _IOWR('f', 16, struct scan_request), &request) == 1) {
            present++;
            huge += (region.categories & IS_HUGE) != 0;
        }
    }
    if (fd >= 0)
        close(fd);
    return present ? (float)huge / (float)present : -1;
}

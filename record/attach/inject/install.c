#include "record/attach/inject/install.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/proc.h"

/* An image is a private mapping of a memfd, so it has a name in /proc/PID/maps. */
static bool may_start_image(const struct mrc_map *mapping)
{
    return mapping->file_offset == 0 && !mapping->shared &&
           !strcmp(mapping->path, "/memfd:mrcprof (deleted)");
}

static uint64_t find_header(int process, pid_t tid, struct image_header wanted)
{
    struct mrc_maps maps;
    mrc_maps_open(&maps, process, tid);
    uint64_t base = 0;
    struct image_header header;
    for (struct mrc_map mapping; !base && mrc_maps_next(&maps, &mapping);)
        if (may_start_image(&mapping) && tracee_read(tid, mapping.start, &header, sizeof header) &&
            !memcmp(&header, &wanted, sizeof header))
            base = mapping.start;
    mrc_maps_close(&maps);
    return base;
}

uint64_t find_image(int process, pid_t tid, const struct image *image)
{
    return find_header(process, tid,
                       (struct image_header){IMAGE_SIGNATURE, image->fingerprint, image->size, 1});
}

/* A hostile target could put any file under the number that it reported, for root to overwrite. */
static bool is_fresh_memfd(int path_fd)
{
    struct stat theirs, ours;
    int own = memfd_create("mrcprof", MFD_CLOEXEC);
    if (own < 0)
        return false;
    bool fresh = fstat(path_fd, &theirs) == 0 && fstat(own, &ours) == 0 &&
                 theirs.st_dev == ours.st_dev && S_ISREG(theirs.st_mode) && theirs.st_size == 0;
    close(own);
    return fresh;
}

static int open_theirs(const struct borrowed *borrowed)
{
    char path[64];
    snprintf(path, sizeof path, "task/%d/fd/%d", borrowed->thread.tid, (int)borrowed->open_fd);
    int path_fd = openat(borrowed->thread.process, path, O_PATH | O_CLOEXEC);
    if (path_fd < 0)
        return -errno;
    int fd = -EBADF;
    if (is_fresh_memfd(path_fd)) {
        snprintf(path, sizeof path, "/proc/self/fd/%d", path_fd);
        fd = open(path, O_RDWR | O_CLOEXEC);
        if (fd < 0)
            fd = -errno;
    }
    close(path_fd);
    return fd;
}

int share_memory(struct borrowed *borrowed, size_t bytes)
{
    int64_t created = borrow_memfd(borrowed);
    int fd = created < 0 ? (int)created : open_theirs(borrowed);
    if (fd < 0)
        return fd;
    struct stat file = {0};
    int problem = 0;
    if (ftruncate(fd, (off_t)bytes) ||
        fcntl(fd, F_ADD_SEALS, F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_SEAL))
        problem = errno;
    else if (fstat(fd, &file) || (size_t)file.st_size != bytes) /* resized before the seal */
        problem = EBADF;
    if (!problem)
        return fd;
    close(fd);
    return -problem;
}

/* The socket is given a name of the kernel's choice, and then takes messages only from itself. A
 * hostile target could put one in its place that is bound to a path, for root to connect to. */
static bool connect_to_itself(int socket)
{
    struct sockaddr_un name = {.sun_family = AF_UNIX};
    socklen_t name_bytes = sizeof name;
    int type = 0;
    return !getsockopt(socket, SOL_SOCKET, SO_TYPE, &type, &(socklen_t){sizeof type}) &&
           type == SOCK_DGRAM && !bind(socket, (struct sockaddr *)&name, sizeof name.sun_family) &&
           !getsockname(socket, (struct sockaddr *)&name, &name_bytes) &&
           name.sun_family == AF_UNIX && !name.sun_path[0] &&
           !connect(socket, (struct sockaddr *)&name, name_bytes) &&
           recv(socket, NULL, 0, MSG_DONTWAIT) < 0;
}

static bool send_to_itself(int socket, int fd)
{
    if (!connect_to_itself(socket))
        return false;
    _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof fd)] = {0};
    struct msghdr message = {.msg_control = control, .msg_controllen = sizeof control};
    struct cmsghdr *header = (struct cmsghdr *)control;
    header->cmsg_len = CMSG_LEN(sizeof fd);
    header->cmsg_level = SOL_SOCKET;
    header->cmsg_type = SCM_RIGHTS;
    memcpy(CMSG_DATA(header), &fd, sizeof fd);
    return sendmsg(socket, &message, MSG_DONTWAIT | MSG_NOSIGNAL) >= 0;
}

/* It is opened anew, so that its lock lasts exactly as long as the target maps it. */
bool send_descriptor(struct borrowed *borrowed, int fd)
{
    char path[64];
    snprintf(path, sizeof path, "/proc/self/fd/%d", fd);
    int64_t theirs = borrow_socket(borrowed);
    int descriptors[] = {open(path, O_RDWR | O_CLOEXEC),
                         (int)syscall(SYS_pidfd_open, borrowed->thread.pid, 0), -1};
    if (theirs >= 0)
        descriptors[2] = (int)syscall(SYS_pidfd_getfd, descriptors[1], (int)theirs, 0);
    bool sent = descriptors[0] >= 0 && descriptors[2] >= 0 && !flock(descriptors[0], LOCK_SH) &&
                send_to_itself(descriptors[2], descriptors[0]);
    for (size_t at = 0; at < sizeof descriptors / sizeof *descriptors; at++)
        if (descriptors[at] >= 0)
            close(descriptors[at]);
    if (!sent)
        borrow_close(borrowed);
    return sent;
}

static int64_t fill(struct borrowed *borrowed, const struct image *image, int fd, uint64_t base)
{
    unsigned char *bytes = image_relocate(image, base);
    if (!bytes)
        return -ENOEXEC;
    size_t skipped = sizeof(struct image_header), size = image->filled - skipped;
    bool written = pwrite(fd, bytes + skipped, size, (off_t)skipped) == (ssize_t)size;
    free(bytes);
    if (!written)
        return -ENOMEM;
    struct region regions[MAX_IMAGE_REGIONS];
    for (size_t i = 0, count = image_regions(image, regions); i < count; i++) {
        /* Policies that forbid making memory executable still allow mapping it so. */
        uint64_t arguments[6] = {base + regions[i].offset,        regions[i].bytes,
                                 (uint64_t)regions[i].protection, MAP_PRIVATE | MAP_FIXED,
                                 (uint64_t)borrowed->open_fd,     regions[i].offset};
        int64_t result = borrow_syscall(borrowed, SYS_mmap, arguments);
        if (result < 0)
            return result;
    }
    return 0;
}

static void unmap(struct borrowed *borrowed, uint64_t base, size_t size)
{
    borrow_syscall(borrowed, SYS_munmap, (uint64_t[6]){base, size});
}

static int64_t map_image(struct borrowed *borrowed, const struct image *image, int fd)
{
    struct image_header header = {IMAGE_SIGNATURE, image->fingerprint, image->size, 0};
    /* What a profiler that died half-way left behind. */
    uint64_t unfinished = find_header(borrowed->thread.process, borrowed->thread.tid, header);
    if (unfinished)
        unmap(borrowed, unfinished, image->size);
    if (pwrite(fd, &header, sizeof header, 0) != sizeof header)
        return -ENOMEM;
    uint64_t arguments[6] = {0, image->size, PROT_READ, MAP_PRIVATE, (uint64_t)borrowed->open_fd};
    int64_t base = borrow_syscall(borrowed, SYS_mmap, arguments);
    if (base < 0)
        return base;
    int64_t result = fill(borrowed, image, fd, (uint64_t)base);
    header.ready = 1;
    if (result == 0 && pwrite(fd, &header, sizeof header, 0) == sizeof header)
        return base;
    unmap(borrowed, (uint64_t)base, image->size);
    return result ? result : -ENOMEM;
}

int64_t install_image(struct borrowed *borrowed, const struct image *image)
{
    int fd = share_memory(borrowed, image->size);
    int64_t result = fd < 0 ? fd : map_image(borrowed, image, fd);
    if (fd >= 0)
        close(fd);
    borrow_close(borrowed);
    return result;
}

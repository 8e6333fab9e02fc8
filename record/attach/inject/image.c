/* The layout: a page with the header, the agent, a guard page, the stack, the stub's call area and
 * the request. */
#include "record/attach/inject/image.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <unistd.h>

#include "base/error.h"
#include "base/table.h"
#include "record/attach/inject/stub.h"
#include "record/attach/inject/tracee.h"

_Static_assert(sizeof(struct attach_request) <= PAGE_BYTES, "the request has one page");

enum { STACK_BYTES = 32 * 1024 };

static uint64_t end_of_contents(const struct library *library)
{
    uint64_t end = 0;
    for (size_t i = 0; i < library->elf.segment_count; i++)
        if (library->elf.segments[i].p_type == PT_LOAD)
            end = library->elf.segments[i].p_vaddr + library->elf.segments[i].p_filesz;
    return library->offset + ((end + 7) & -(uint64_t)8);
}

static int lay_out(struct image *image, int agent)
{
    if (library_measure(&image->agent, agent) || !image->agent.elf.header.e_entry)
        return -1;
    image->agent.offset = LARGEST_PAGE_BYTES;
    image->filled = end_of_contents(&image->agent);
    image->stack_top = image->agent.offset + image->agent.size + LARGEST_PAGE_BYTES + STACK_BYTES;
    image->request = image->stack_top + CALL_AREA_BYTES;
    image->size = roundup(image->request + PAGE_BYTES, LARGEST_PAGE_BYTES);
    image->bytes = calloc(1, image->size);
    if (!image->bytes || library_copy(&image->agent, image->bytes))
        return -1;
    image->fingerprint = mrc_hash(image->bytes, image->filled) | 1;
    return 0;
}

static void load(struct image *image, const char *shim_path, struct mrc_error *error)
{
    int agent = open(shim_path, O_RDONLY | O_CLOEXEC);
    if (agent < 0) {
        mrc_fail(error, "cannot read %s: %s; reinstall mrcprof", shim_path, strerror(errno));
        return;
    }
    if (lay_out(image, agent) != 0) {
        mrc_fail(error, "%s is damaged; reinstall mrcprof", shim_path);
        free(image->bytes);
    }
    close(agent);
}

const struct image *image_load(const char *shim_path, struct mrc_error *error)
{
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    static struct image image;
    pthread_mutex_lock(&lock);
    if (!image.fingerprint)
        load(&image, shim_path, error);
    const struct image *loaded = image.fingerprint ? &image : NULL;
    pthread_mutex_unlock(&lock);
    return loaded;
}

unsigned char *image_relocate(const struct image *image, uint64_t base)
{
    unsigned char *copy = calloc(1, image->size);
    if (!copy)
        return NULL;
    memcpy(copy, image->bytes, image->filled);
    if (library_relocate(&image->agent, copy, base) == 0)
        return copy;
    free(copy);
    return NULL;
}

size_t image_regions(const struct image *image, struct region regions[MAX_IMAGE_REGIONS])
{
    uint64_t stack = image->stack_top - STACK_BYTES;
    size_t count = library_regions(&image->agent, regions);
    regions[count++] = (struct region){stack, image->size - stack, PROT_READ | PROT_WRITE};
    return count;
}

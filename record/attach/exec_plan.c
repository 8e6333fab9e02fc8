/* Decides how the program that a target is about to run gets an agent. */
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/uio.h>

#include "base/debug.h"
#include "base/proc.h"
#include "protocol/addresses.h"
#include "protocol/channel.h"
#include "record/attach/attach.h"
#include "record/attach/exec_file.h"

#define PRELOAD "LD_PRELOAD="
#define CHANNEL CHANNEL_VARIABLE "="
#define SHIM_NAME "libmrcprof-preload.so"

enum { MOST_VARIABLES = 1 << 16, MOST_ENVIRONMENT_BYTES = 8 << 20 };
enum { STAT_ENVIRONMENT_START = 50, STAT_ENVIRONMENT_END };

static bool read_memory(pid_t tid, uint64_t address, void *into, size_t bytes)
{
    struct iovec here = {into, bytes}, there = {(void *)address, bytes};
    return process_vm_readv(tid, &here, 1, &there, 1, 0) == (ssize_t)bytes;
}

/* It is cut to fit. The next page may not be mapped. */
static bool read_text(pid_t tid, uint64_t address, char *text, size_t room)
{
    for (size_t done = 0, bytes; done < room - 1; done += bytes) {
        bytes = MIN(room - 1 - done, PAGE_BYTES - (address + done) % PAGE_BYTES);
        if (!read_memory(tid, address + done, text + done, bytes))
            return false;
        if (memchr(text + done, 0, bytes))
            return true;
    }
    text[room - 1] = 0;
    return true;
}

static bool starts_with(const char *text, const char *prefix)
{
    return !strncmp(text, prefix, strlen(prefix));
}

/* The shim's place in a value of LD_PRELOAD, or NULL. */
static char *find_shim_in(char *list, const struct exec_watch *watch, size_t *length)
{
    for (char *item = list; *(item += strspn(item, " :")); item += *length) {
        *length = strcspn(item, " :");
        const char *slash = memrchr(item, '/', *length), *name = slash ? slash + 1 : item;
        if (starts_with(name, SHIM_NAME) ||
            (*length == strlen(watch->preloaded_shim) && starts_with(item, watch->preloaded_shim)))
            return item;
    }
    return NULL;
}

struct environment {
    bool has_shim, has_channel, has_our_channel;
};

static struct environment read_environment(const struct exec_call *call,
                                           const struct exec_watch *watch)
{
    struct environment found = {0};
    char text[PATH_MAX];
    uint64_t entry;
    size_t length;
    for (uint64_t at = 0; at < MOST_VARIABLES; at++) {
        if (!read_memory(call->tid, call->arguments[3] + at * sizeof entry, &entry, sizeof entry) ||
            !entry || !read_text(call->tid, entry, text, sizeof text))
            break;
        if (starts_with(text, PRELOAD)) {
            found.has_shim = find_shim_in(text + strlen(PRELOAD), watch, &length);
        } else if (starts_with(text, CHANNEL)) {
            found.has_channel = true;
            found.has_our_channel = !strcmp(text + strlen(CHANNEL), watch->channel_path);
        }
    }
    return found;
}

struct exec_plan attach_plan_exec(const struct exec_call *call, const struct exec_watch *watch)
{
    char path[PATH_MAX];
    struct program_file program;
    if (!read_text(call->tid, call->arguments[1], path, sizeof path))
        return (struct exec_plan){.is_privileged = true};
    enum exec_file file = exec_file_examine(call->tid, (int)call->arguments[0], path, &program);
    if (file == EXEC_FILE_MAY_BE_PRIVILEGED)
        mrc_debug(DEBUG_AGENT, "not following process %d into %s, which may gain privileges",
                  call->pid, path);
    if (file != EXEC_FILE_PLAIN)
        return (struct exec_plan){.is_privileged = file != EXEC_FILE_MISSING};
    struct environment environment = read_environment(call, watch);
    if (environment.has_shim && environment.has_channel && !environment.has_our_channel)
        return (struct exec_plan){0}; /* it belongs to another recording */
    bool loads = program.kind == PROGRAM_DYNAMIC;
    bool preloads = loads && environment.has_shim && environment.has_channel &&
                    watch->may_preload && !program.address_sanitizer;
    return (struct exec_plan){.injects = watch->is_followed && !preloads &&
                                         (loads || program.kind == PROGRAM_STATIC),
                              .drops_shim = environment.has_shim && !preloads &&
                                            (loads || program.kind == PROGRAM_32_BIT)};
}

void attach_drop_shim(int process, pid_t pid, const struct exec_watch *watch)
{
    char stat[2048];
    mrc_proc_read(process, "stat", stat, sizeof stat);
    uint64_t start = mrc_stat_field(stat, STAT_ENVIRONMENT_START);
    size_t bytes = mrc_stat_field(stat, STAT_ENVIRONMENT_END) - start, length;
    char *all = bytes <= MOST_ENVIRONMENT_BYTES ? calloc(1, bytes + 1) : NULL;
    if (all && read_memory(pid, start, all, bytes))
        for (char *entry = all, *end; entry < all + bytes; entry = end + 1) {
            end = entry + strlen(entry);
            for (char *shim; starts_with(entry, PRELOAD) &&
                             (shim = find_shim_in(entry + strlen(PRELOAD), watch, &length));) {
                length += shim[length] != 0;
                memmove(shim, shim + length, (size_t)(end - shim) - length);
                memset(end - length, 0, length);
                struct iovec here = {entry, (size_t)(end - entry)};
                struct iovec there = {(void *)(start + (uint64_t)(entry - all)), here.iov_len};
                process_vm_writev(pid, &here, 1, &there, 1, 0);
            }
        }
    free(all);
}

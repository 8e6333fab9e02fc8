#include "record/tree.h"

#include <dirent.h>
#include <fcntl.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "base/array.h"
#include "base/debug.h"
#include "base/proc.h"
#include "base/table.h"
#include "record/cgroup.h"
#include "record/clock.h"

/* Fields of /proc/PID/stat, numbered as in proc(5), and bits of its flags. */
enum { PARENT = 4, USER = 14, WAITED_USER = 16, WAITED_SYSTEM = 17, THREADS = 20, STARTED = 22 };
enum { FORKED_WITHOUT_EXEC = 0x40, KERNEL_THREAD = 0x00200000 };
enum { CLOCK_KIND = 3 }; /* the bits of a CPU clock's id that choose it; 0 counts ticks */
enum { STAT_BYTES = 1024, LONGEST_COMMAND = 1024 };

static ssize_t read_file(pid_t pid, const char *name, char *text, size_t size)
{
    char path[64];
    snprintf(path, sizeof path, "/proc/%d/%s", (int)pid, name);
    return mrc_proc_read(AT_FDCWD, path, text, size);
}

static double seconds_in(const char *stat, int field)
{
    return (double)mrc_stat_field(stat, field) / (double)sysconf(_SC_CLK_TCK);
}

/* The last field of /proc/loadavg; 0 where that is imitated. */
static pid_t newest_pid(void)
{
    char text[128];
    mrc_proc_read(AT_FDCWD, "/proc/loadavg", text, sizeof text);
    return (pid_t)strtol(strrchr(text, ' ') ?: "", NULL, 10);
}

void tree_begin(struct tree *tree, const char *cgroup)
{
    char self[32] = "";
    *tree = (struct tree){.cgroup = cgroup};
    tree->is_blind =
        readlink("/proc/self", self, sizeof self - 1) <= 0 || strtol(self, NULL, 10) != getpid();
    tree->began_ticks = (uint64_t)(seconds_on(CLOCK_BOOTTIME) * (double)sysconf(_SC_CLK_TCK));
    tree->newest_pids[0] = tree->newest_pids[1] = newest_pid();
}

void tree_free(struct tree *tree)
{
    for (size_t at = 0; at < tree->count; at++) {
        free(tree->members[at].command);
        free(tree->members[at].cause);
    }
    free(tree->members);
}

struct member *tree_find(const struct tree *tree, pid_t pid)
{
    for (size_t at = 0; at < tree->count; at++)
        if (tree->members[at].pid == pid && !tree->members[at].has_ended)
            return &tree->members[at];
    return NULL;
}

/* A zombie has no command line, but still a short name. */
static void take_name(struct member *member, const char *name, size_t name_bytes)
{
    char line[LONGEST_COMMAND];
    uint64_t hash = mrc_hash(name, name_bytes);
    if (member->command && hash == member->name_hash)
        return;
    ssize_t length = read_file(member->pid, "cmdline", line, sizeof line);
    while (length > 0 && (!line[length - 1] || line[length - 1] == ' '))
        length--;
    for (ssize_t at = 0; at < length; at++)
        line[at] = line[at] ?: ' ';
    free(member->command);
    member->command = length > 0 ? strndup(line, (size_t)length) : strndup(name, name_bytes);
    member->name_hash = hash;
}

/* The clock is exact and cheap, and an idle process needs no more than that. */
bool tree_refresh(const struct tree *tree, struct member *member)
{
    char stat[STAT_BYTES];
    clockid_t clock;
    if (member->has_ended || (member->has_ended = clock_getcpuclockid(member->pid, &clock)))
        return false;
    double total_s = seconds_on(clock);
    if (tree->is_blind || (total_s == member->own.total_s && member->command))
        return true;
    read_file(member->pid, "stat", stat, sizeof stat);
    const char *name = strchr(stat, '('), *name_end = strrchr(stat, ')');
    uint64_t flags = mrc_stat_field(stat, MRC_STAT_FLAGS), started = mrc_stat_field(stat, STARTED);
    if (!name || !name_end || flags & KERNEL_THREAD ||
        (member->command && started != member->start_ticks)) {
        member->has_ended = true;
        return false;
    }
    member->ticked_s = seconds_on(clock & ~CLOCK_KIND);
    take_name(member, name + 1, (size_t)(name_end - name - 1));
    member->start_ticks = started;
    member->parent = (pid_t)mrc_stat_field(stat, PARENT);
    member->only_forked = flags & FORKED_WITHOUT_EXEC;
    member->own = (struct cpu_time){seconds_in(stat, USER), fmax(total_s, member->own.total_s)};
    member->waited.user_s = seconds_in(stat, WAITED_USER);
    member->waited.total_s = member->waited.user_s + seconds_in(stat, WAITED_SYSTEM);
    member->has_ended = name_end[2] == 'Z' && mrc_stat_field(stat, THREADS) <= 1;
    return !member->has_ended;
}

static pid_t inner_pid_of(pid_t pid)
{
    char status[MRC_STATUS_BYTES], *next;
    read_file(pid, "status", status, sizeof status);
    for (const char *at = mrc_status_text(status, "NSpid"); *at && *at != '\n'; at = next) {
        long number = strtol(at, &next, 10);
        if (next == at)
            break;
        pid = (pid_t)number;
    }
    return pid;
}

struct member *tree_add(struct tree *tree, pid_t pid)
{
    struct member *known = tree_find(tree, pid);
    if (known || pid <= 0 || pid == getpid())
        return known;
    struct member member = {.pid = pid, .is_late = tree->has_searched};
    bool is_full = tree->count == MOST_MEMBERS ||
                   !mrc_reserve(&tree->members, &tree->capacity, tree->count, sizeof member);
    tree->overflowed |= is_full;
    if (is_full || !tree_refresh(tree, &member)) {
        free(member.command);
        return NULL;
    }
    if (member.start_ticks < tree->began_ticks) {
        member.at_start = member.own;
        member.known = member.waited;
        member.ticked_at_start_s = member.ticked_s;
    }
    member.inner_pid = tree->is_blind ? pid : inner_pid_of(pid);
    tree->has_namespaces |= member.inner_pid != pid;
    struct member *parent = tree_find(tree, member.parent);
    if (parent)
        parent->has_children = true;
    mrc_debug(DEBUG_PROCESSES, "process %d, child of %d, belongs: %s", (int)pid, (int)member.parent,
              member.command ?: "");
    tree->members[tree->count] = member;
    return &tree->members[tree->count++];
}

struct kinships {
    struct kinship {
        pid_t pid, parent;
    } * list;
    size_t count, capacity;
};

static void note_parent(const struct tree *tree, pid_t pid, struct kinships *kin)
{
    char stat[STAT_BYTES];
    if (!tree_find(tree, pid) && read_file(pid, "stat", stat, sizeof stat) > 0 &&
        mrc_reserve(&kin->list, &kin->capacity, kin->count, sizeof *kin->list))
        kin->list[kin->count++] = (struct kinship){pid, (pid_t)mrc_stat_field(stat, PARENT)};
}

/* Of the processes whose ids come after `first`, up to `last` and perhaps wrapping; or of all.
 * Listing /proc costs as much as asking for the clocks of many ids, and only processes have one. */
static struct kinships list_parents(const struct tree *tree, pid_t first, pid_t last)
{
    enum { FEW_IDS = 2048 };
    struct kinships kin = {0};
    clockid_t clock;
    if (first && first < last && last - first <= FEW_IDS) {
        for (pid_t pid = first + 1; pid <= last; pid++)
            if (!clock_getcpuclockid(pid, &clock))
                note_parent(tree, pid, &kin);
        return kin;
    }
    DIR *folder = opendir("/proc");
    for (const struct dirent *entry; folder && (entry = readdir(folder));) {
        pid_t pid = (pid_t)strtol(entry->d_name, NULL, 10);
        if (pid > 0 && (first < last ? pid > first && pid <= last : pid > first || pid <= last))
            note_parent(tree, pid, &kin);
    }
    if (folder)
        closedir(folder);
    return kin;
}

static void add_descendants(struct tree *tree, pid_t first, pid_t last)
{
    struct kinships kin = list_parents(tree, first, last);
    for (size_t before = 0; before != tree->count;) {
        before = tree->count;
        for (size_t at = 0; at < kin.count; at++)
            if (tree_find(tree, kin.list[at].parent))
                tree_add(tree, kin.list[at].pid);
    }
    free(kin.list);
}

static void add_from_cgroup(void *tree, pid_t pid)
{
    tree_add(tree, pid);
}

/* The kernel lists children only thread by thread, so it is cheaper to go by the ids that are new.
 * An id is given out before its process shows, so each is looked for twice. */
void tree_search(struct tree *tree, bool older)
{
    if (tree->is_blind)
        return;
    pid_t newest = newest_pid();
    if (tree->cgroup)
        cgroup_list(tree->cgroup, add_from_cgroup, tree);
    if (older || !newest || newest != tree->newest_pids[0])
        add_descendants(tree, older ? newest : tree->newest_pids[0], newest);
    tree->newest_pids[0] = tree->newest_pids[1];
    tree->newest_pids[1] = newest;
    tree->has_searched = true;
}

static struct cpu_time excess(struct cpu_time time, struct cpu_time over)
{
    return (struct cpu_time){fmax(0, time.user_s - over.user_s),
                             fmax(0, time.total_s - over.total_s)};
}

struct cpu_time member_time(const struct member *member)
{
    return excess(member->own, member->at_start);
}

struct cpu_time member_hidden_time(const struct member *member)
{
    return excess(member->waited, member->known);
}

double member_unticked_share(const struct member *member)
{
    double total_s = member_time(member).total_s;
    return total_s > 0 ? fmax(0, 1 - (member->ticked_s - member->ticked_at_start_s) / total_s) : 0;
}

/* The kernel will credit all of its time to its parent, which may have ended too. */
static void tell_parent(const struct tree *tree, const struct member *child)
{
    for (struct member *parent = tree->members; parent < tree->members + tree->count; parent++)
        if (parent->pid == child->parent) {
            parent->known.user_s +=
                child->own.user_s + fmax(child->waited.user_s, child->known.user_s);
            parent->known.total_s +=
                child->own.total_s + fmax(child->waited.total_s, child->known.total_s);
            return;
        }
}

/* From the end, since children joined after their parents. */
void tree_prune(struct tree *tree, void (*last_look)(void *context, struct member *member),
                void *context)
{
    for (size_t at = tree->count; at-- > 0;) {
        struct member *member = &tree->members[at];
        if (!member->has_ended || member->is_named)
            continue;
        tell_parent(tree, member);
        last_look(context, member);
        free(member->command);
        free(member->cause);
        memmove(member, member + 1, (--tree->count - at) * sizeof *member);
    }
}

void tree_foresee(const struct tree *tree, void (*last_look)(void *context, struct member *member),
                  void *context)
{
    struct tree copy = {.count = tree->count,
                        .members = calloc(tree->count + 1, sizeof *copy.members)};
    for (size_t at = 0; copy.members && at < copy.count; at++)
        copy.members[at] = tree->members[at];
    for (size_t at = copy.members ? copy.count : 0; at-- > 0;) {
        if (copy.members[at].has_ended)
            tell_parent(&copy, &copy.members[at]);
        last_look(context, &copy.members[at]);
    }
    free(copy.members);
}

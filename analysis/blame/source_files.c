#include "analysis/blame/source_files.h"

#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "analysis/blame/elf_file.h"
#include "analysis/blame/files.h"
#include "analysis/profile/library_code.h"
#include "base/table.h"

#define NEWER " newer"

enum { MOST_STAMPS = 256, STAMP_DIGITS = 16 };

struct stamp_key {
    char text[sizeof MRC_SOURCE_STAMP_PREFIX + PATH_MAX];
};

static struct stamp_key key_for(const char *path)
{
    struct stamp_key key;
    snprintf(key.text, sizeof key.text, MRC_SOURCE_STAMP_PREFIX "%s", path);
    return key;
}

/* A target's debug information can name any file too, as with `#line 1 "/etc/shadow"`. */
static bool has_source_name(const char *path)
{
    static const char extensions[][6] = {
        "c",   "h",   "cc",  "hh",  "cpp", "hpp", "cxx",   "hxx", "c++",  "h++", "cppm",
        "inc", "inl", "ipp", "tcc", "tpp", "def", "cu",    "cuh", "m",    "mm",  "s",
        "asm", "rs",  "go",  "zig", "d",   "f",   "for",   "f90", "f95",  "f03", "f08",
        "adb", "ads", "pas", "nim", "ml",  "hs",  "swift", "pyx", "ispc", "y",   "l"};
    const char *dot = strrchr(basename(path), '.');
    for (size_t at = 0; dot && at < sizeof extensions / sizeof *extensions; at++)
        if (!strcasecmp(dot + 1, extensions[at]))
            return true;
    return false;
}

static bool stamp(struct mrc_profile *profile, const struct mrc_frame *frame)
{
    struct stat source, program;
    if (*frame->file != '/' || !has_source_name(frame->file) ||
        mrc_is_library_source(frame->file) || stat(frame->file, &source))
        return false;
    bool is_newer = !stat(frame->module, &program) && source.st_mtime > program.st_mtime;
    return !mrc_profile_set(profile, key_for(frame->file).text, "%0*" PRIx64 "%s", STAMP_DIGITS,
                            blame_stamp_of(&source), is_newer ? NEWER : "");
}

/* The frames that miss most are named first. Equal names have equal addresses. */
void mrc_stamp_sources(struct mrc_profile *profile)
{
    struct mrc_table seen = {.key_bytes = sizeof(char *), .entry_bytes = sizeof(char *)};
    for (size_t at = 0, stamps = 0; at < profile->frame_count && stamps < MOST_STAMPS; at++) {
        const struct mrc_frame *frame = &profile->frames[at];
        if (!mrc_table_find(&seen, &frame->file) && mrc_table_get(&seen, &frame->file))
            stamps += stamp(profile, frame);
    }
    mrc_table_free(&seen);
}

static char *read_text(int fd, const struct stat *status, enum mrc_source_state *state)
{
    size_t bytes = (size_t)status->st_size;
    if (bytes > MRC_LARGEST_SOURCE_BYTES) {
        *state = MRC_SOURCE_TOO_LARGE;
        return NULL;
    }
    char *text = calloc(bytes + 1, 1);
    if (text && read(fd, text, bytes) == (ssize_t)bytes && strlen(text) == bytes)
        return text;
    free(text);
    *state = MRC_SOURCE_NOT_SOURCE;
    return NULL;
}

static bool is_inside(const char *folder, const char *path)
{
    size_t length = strlen(folder);
    return !strncmp(path, folder, length) && (path[length] == '/' || length == 1);
}

/* Whether a file may be read, and why. `recorded` is its stamp, or NULL. */
static enum mrc_source_state judge(const char *real_path, const struct stat *status,
                                   const char *recorded, const char *folder)
{
    if (!has_source_name(real_path))
        return MRC_SOURCE_NOT_SOURCE;
    if (recorded && strtoull(recorded, NULL, 16) == blame_stamp_of(status))
        return strstr(recorded, NEWER) ? MRC_SOURCE_NEWER_THAN_PROGRAM : MRC_SOURCE_AS_RECORDED;
    if (folder && is_inside(folder, real_path))
        return MRC_SOURCE_FROM_FOLDER;
    return recorded ? MRC_SOURCE_CHANGED : MRC_SOURCE_NOT_STAMPED;
}

/* The name that is judged is that of the file which was opened, wherever links led. */
static char *read_at(const char *path, const char *recorded, const char *folder,
                     enum mrc_source_state *state)
{
    struct stat status;
    char link[32], real_path[PATH_MAX], *text = NULL;
    int fd = blame_open(NULL, 0, path, &status);
    *state = MRC_SOURCE_NOT_FOUND;
    if (fd < 0)
        return NULL;
    snprintf(link, sizeof link, "/proc/self/fd/%d", fd);
    if (realpath(link, real_path))
        *state = judge(real_path, &status, recorded, folder);
    if (*state < MRC_SOURCE_NOT_FOUND)
        text = read_text(fd, &status, state);
    close(fd);
    return text;
}

char *mrc_read_source(const struct mrc_profile *profile, const char *path, const char *folder,
                      enum mrc_source_state *state)
{
    const char *recorded = mrc_profile_text(profile, key_for(path).text);
    /* Not even whether a file exists should reach the page without leave. */
    if (!recorded && !folder) {
        *state = has_source_name(path) ? MRC_SOURCE_NOT_STAMPED : MRC_SOURCE_NOT_SOURCE;
        return NULL;
    }
    char *text = read_at(path, recorded, folder, state);
    if (!text && *state != MRC_SOURCE_TOO_LARGE)
        *state = !has_source_name(path) ? MRC_SOURCE_NOT_SOURCE
                 : folder               ? MRC_SOURCE_NOT_FOUND
                                        : MRC_SOURCE_CHANGED;
    /* The tree may have been built elsewhere, so ever shorter ends of the path are tried. */
    for (const char *end = path; folder && end && !text; end = strchr(end + 1, '/')) {
        char moved[PATH_MAX];
        enum mrc_source_state found;
        if (!*end || snprintf(moved, sizeof moved, "%s/%s", folder, end) >= (int)sizeof moved)
            break;
        text = read_at(moved, NULL, folder, &found);
        *state = text || found == MRC_SOURCE_TOO_LARGE ? found : *state;
    }
    return text;
}

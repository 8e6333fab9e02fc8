#include "analysis/blame/build_ids.h"

#include <inttypes.h>
#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "analysis/blame/debug_files.h"
#include "analysis/blame/rename.h"
#include "analysis/blame/symbols.h"

#define KEY_PREFIX "build_id."
#define NO_ID "unknown"

enum { MAX_FACTS = MRC_MAX_FACTS / 8 }; /* past it, the rest is left to others */

/* Frames know only the path, so two builds at one path could not be told apart. */
static void keep(struct mrc_profile *profile, const char *prefix, const char *module,
                 const char *value)
{
    char key[sizeof KEY_PREFIX + PATH_MAX];
    snprintf(key, sizeof key, "%s%s", prefix, module);
    const char *kept = mrc_profile_text(profile, key);
    if (kept || profile->fact_count < MAX_FACTS)
        mrc_profile_set(profile, key, "%s",
                        !*value || (kept && strcmp(kept, value)) ? NO_ID : value);
}

void blame_keep_build_id(struct mrc_profile *profile, const char *module,
                         const struct mrc_build_id *id)
{
    char digits[MRC_BUILD_ID_TEXT_BYTES];
    mrc_build_id_text(id, digits);
    keep(profile, KEY_PREFIX, module, digits);
}

/* Its build id, or for want of one its stamp. Empty if it cannot be read. */
static void identify(struct blame_modules *modules, uint32_t module,
                     char text[MRC_BUILD_ID_TEXT_BYTES])
{
    struct mrc_build_id id = blame_module_build_id(modules, module);
    const struct blame_elf *elf = blame_module_elf(modules, module);
    mrc_build_id_text(&id, text);
    if (!id.count && elf)
        snprintf(text, MRC_BUILD_ID_TEXT_BYTES, "file %016" PRIx64, blame_stamp_of(&elf->status));
}

void blame_keep_identity(struct mrc_profile *profile, struct blame_modules *modules,
                         uint32_t module)
{
    char text[MRC_BUILD_ID_TEXT_BYTES];
    identify(modules, module, text);
    if (*text)
        keep(profile, MRC_MODULE_PREFIX, blame_module_path(modules, module), text);
}

uint32_t blame_reopen_module(struct blame_modules *modules, const struct mrc_profile *profile,
                             const char *path)
{
    char key[sizeof MRC_MODULE_PREFIX + PATH_MAX], text[MRC_BUILD_ID_TEXT_BYTES] = "";
    snprintf(key, sizeof key, MRC_MODULE_PREFIX "%s", path);
    const char *kept = mrc_profile_text(profile, key);
    uint32_t module = kept ? blame_modules_add(modules, path, &(struct blame_identity){0}, 0) : 0;
    if (module)
        identify(modules, module, text);
    return *text && !strcmp(text, kept) ? module : 0;
}

/* The module that a fact gives the id of, or NULL. */
static const char *module_of(const struct mrc_fact *fact, struct mrc_build_id *id)
{
    size_t digits = strspn(fact->value, "0123456789abcdef");
    if (strncmp(fact->key, KEY_PREFIX, strlen(KEY_PREFIX)) != 0 || !digits || fact->value[digits] ||
        digits > 2 * sizeof id->bytes)
        return NULL;
    for (id->count = 0; id->count < digits / 2; id->count++) {
        char pair[3] = {fact->value[2 * id->count], fact->value[2 * id->count + 1]};
        id->bytes[id->count] = (uint8_t)strtoul(pair, NULL, 16);
    }
    return fact->key + strlen(KEY_PREFIX);
}

struct naming {
    const char *module;
    const struct blame_symbols *symbols;
    char name[BLAME_NAME_BYTES];
};

/* A nameless function is called "module+0xADDRESS". */
static const char *symbol_of(void *context, const struct mrc_frame *frame)
{
    struct naming *naming = context;
    const char *file = basename(naming->module), *function = frame->function;
    size_t length = strlen(file);
    if (strcmp(frame->module, naming->module) != 0 || strncmp(function, file, length) != 0 ||
        strncmp(function + length, "+0x", 3) != 0)
        return NULL;
    uint64_t address = strtoull(function + length + 1, NULL, 16);
    return blame_symbol_name(naming->symbols, address, naming->name) ? naming->name : NULL;
}

void blame_name_by_build_id(struct mrc_profile *profile, const struct blame_downloads *downloads)
{
    for (size_t i = 0; i < profile->fact_count; i++) {
        struct mrc_build_id id;
        const char *module = module_of(&profile->facts[i], &id);
        struct blame_elf *elf = module ? blame_find_by_build_id(downloads, &id) : NULL;
        struct blame_symbols *symbols = elf ? blame_symbols_new(elf) : NULL;
        if (symbols)
            blame_rename_frames(profile, symbol_of, &(struct naming){module, symbols, ""});
        blame_symbols_free(symbols);
        blame_elf_free(elf);
    }
}

static void ask_for(struct blame_downloads *downloads, const struct mrc_build_id *id)
{
    struct blame_elf *installed = blame_find_by_build_id(downloads, id);
    if (!installed)
        blame_download_start(downloads, id);
    blame_elf_free(installed);
}

void mrc_profile_find_names(struct mrc_profile *profile)
{
    struct blame_downloads downloads = {0};
    struct mrc_build_id id;
    for (size_t i = 0; blame_downloads_are_on() && i < profile->fact_count; i++)
        if (module_of(&profile->facts[i], &id))
            ask_for(&downloads, &id);
    blame_downloads_wait(&downloads, INFINITY);
    blame_name_by_build_id(profile, &downloads);
    blame_downloads_explain(&downloads, profile);
    blame_downloads_free(&downloads);
}

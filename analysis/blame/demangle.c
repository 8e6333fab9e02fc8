#include "analysis/blame/symbols.h"

#define HAVE_DECL_BASENAME 1 /* or libiberty declares one that clashes with glibc's */
#include <libiberty/demangle.h>
#include <setjmp.h>
#include <stdio.h>
#include <string.h>

typedef int demangler(const char *, int, demangle_callbackref, void *);

struct output {
    char *text;
    size_t length;
    jmp_buf full;
};

/* A short symbol can expand to gigabytes, and a jump is the only way to stop a demangler. */
static void append(const char *piece, size_t bytes, void *opaque)
{
    struct output *output = opaque;
    size_t room = BLAME_NAME_BYTES - 1 - output->length, taken = bytes < room ? bytes : room;
    memcpy(output->text + output->length, piece, taken);
    output->length += taken;
    output->text[output->length] = '\0';
    if (taken < bytes)
        longjmp(output->full, 1);
}

static bool demangle_with(demangler *demangle, const char *symbol, char *name)
{
    struct output output = {.text = name};
    if (setjmp(output.full))
        return true;
    return demangle(symbol, DMGL_ANSI, append, &output) && output.length;
}

static void drop_suffixes(char *symbol)
{
    static const char suffixes[][12] = {".cold",  ".part.",     ".isra.",      ".constprop.",
                                        ".llvm.", ".lto_priv.", ".localalias", "@"};
    for (size_t i = 0; i < sizeof suffixes / sizeof *suffixes; i++) {
        char *found = strstr(symbol, suffixes[i]);
        if (!found || found == symbol)
            continue;
        /* A Go function may well be called "main.coldStart". */
        char after = found[strlen(suffixes[i])];
        if (*found == '@' || !after || after == '.' || (after >= '0' && after <= '9'))
            *found = '\0';
    }
}

void blame_demangle(const char *symbol, char name[BLAME_NAME_BYTES])
{
    char plain[BLAME_NAME_BYTES];
    snprintf(plain, sizeof plain, "%s", symbol);
    drop_suffixes(plain);
    /* Rust goes first, because its older names are also valid C++. */
    bool mangled = plain[0] == '_' && (plain[1] == 'Z' || plain[1] == 'R');
    if (!mangled || (!demangle_with(rust_demangle_callback, plain, name) &&
                     !demangle_with(cplus_demangle_v3_callback, plain, name)))
        memcpy(name, plain, strlen(plain) + 1);
}

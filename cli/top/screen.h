/* The full-screen view. */
#ifndef CLI_TOP_SCREEN_H
#define CLI_TOP_SCREEN_H

#include <sys/types.h>

#include "cli/top/snapshot.h"

struct top_screen {
    FILE *terminal, *keyboard;
    bool is_open; /* the terminal has been taken over */
    pid_t pid;
    bool launched;
    char last_output[512];

    /* What the user chose. */
    bool whole_window; /* and not just the latest phase */
    enum grouping by;
    double lines; /* 0 until the first snapshot suggests a size */
};

/* Keeps hold of the terminal on standard output. False if there is none that can be drawn on. */
bool screen_claim(struct top_screen *screen);
void screen_draw(struct top_screen *screen, const struct snapshot *snapshot);
/* Acts on keys and resizes. False when the user quits. */
bool screen_listen(struct top_screen *screen, const struct snapshot *snapshot);
/* Leaves the terminal as it was. */
void screen_close(struct top_screen *screen);

#endif

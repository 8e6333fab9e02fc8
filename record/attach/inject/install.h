/* Gives a target, through a borrowed thread, the agent's image and shared memory. */
#ifndef RECORD_ATTACH_INJECT_INSTALL_H
#define RECORD_ATTACH_INJECT_INSTALL_H

#include "record/attach/inject/borrow.h"
#include "record/attach/inject/image.h"

/* Where an earlier attach left this same image, or 0. */
uint64_t find_image(int process, pid_t tid, const struct image *image);
/* These return a negative errno on failure. The first gives the image's address. */
int64_t install_image(struct borrowed *borrowed, const struct image *image);
/* Creates a sealed memfd as the thread's `open_fd`, and returns our own descriptor of it. */
int share_memory(struct borrowed *borrowed, size_t bytes);

/* Makes the thread's `open_fd` a socket in which our descriptor waits. False if that is not
 * allowed.
 */
bool send_descriptor(struct borrowed *borrowed, int fd);

#endif

/* The values that --set gives a kernel's parameters. */
#ifndef CLI_LOOPS_SIZES_H
#define CLI_LOOPS_SIZES_H

#include "analysis/loops/derivation.h"
#include "cli/command.h"

/* Returns an exit status. `needs_all` names an option that needs every size, or is NULL. */
int loops_read_sizes(const struct arguments *arguments, const struct loop_kernel *kernel,
                     const char *needs_all, struct loop_sizes *sizes);
/* As in "matmul.loop n=1000". */
void loops_title(char *title, size_t capacity, const struct loop_kernel *kernel,
                 const struct loop_sizes *sizes);

#endif

/* The system calls that the agent must see, whether a hook or a burst meets them. */
#ifndef PRELOAD_INTERCEPT_H
#define PRELOAD_INTERCEPT_H

#include <stdbool.h>

bool is_mapping_call(long number);
bool is_hooked_call(long number);

#endif

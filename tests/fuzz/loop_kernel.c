/* libFuzzer target: the readers of the loop language and of MLIR. */
#include <stdlib.h>
#include <string.h>

#include "analysis/loops/kernel.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    struct mrc_error error = {{0}};
    struct loop_kernel *kernel =
        loop_kernel_parse("k", (const char *)bytes, size, &(struct loop_read_options){0}, &error);
    if (kernel ? !kernel->access_count : strncmp(error.message, "k:", 2) != 0)
        abort();
    for (int i = 0; kernel && i < kernel->parameter_count; i++)
        loop_kernel_uses(kernel, i);
    loop_kernel_free(kernel);
    return 0;
}

/* libFuzzer target: the readers of the loop language and of MLIR. */
#include <stdlib.h>
#include <string.h>

#include "analysis/loops/kernel.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    struct mrc_error error = {{0}};
    static const struct loop_setting settings[] = {{"t", 8}, {"0", 1000000000000}, {"m", 0}};
    struct loop_read_options options = {
        .setting_count = size % 4, .settings = settings, .branch = size % 3};
    struct loop_kernel *kernel =
        loop_kernel_parse("k", (const char *)bytes, size, &options, &error);
    if (kernel ? !kernel->access_count : strncmp(error.message, "k:", 2) != 0)
        abort();
    for (int i = 0; kernel && i < kernel->parameter_count; i++)
        loop_kernel_uses(kernel, i);
    for (int i = 0; kernel && i < kernel->access_count; i++)
        for (int k = 0; k < kernel->arrays[kernel->accesses[i].array].rank; k++)
            loop_value(kernel->accesses[i].subscripts[k], &kernel->sizes, NULL);
    loop_kernel_free(kernel);
    return 0;
}

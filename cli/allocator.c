/* How jemalloc is set up in this command.
 *
 * In a virtual machine a page fault can cost 10 us, and a recording's faults count as overhead. One
 * huge page costs about as much as ten of them. */
__attribute__((visibility("default"))) const char *malloc_conf =
    "thp:always,metadata_thp:always,narenas:1";

# Blame. libdw and libunwind are loaded when first needed, so only the demangler is linked.

ANALYSIS_LIBS += -liberty -Wl,--exclude-libs,libiberty.a -ldl

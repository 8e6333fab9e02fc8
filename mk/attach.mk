# Attaching to a running process. Elsewhere than on x86-64, check_process.c refuses.

ifneq ($(ARCH),x86_64)
CLI_SOURCES := $(filter-out cli/attach/x86_64/%,$(CLI_SOURCES))
endif

.PHONY: bench-safety
bench-safety: all
	MRCPROF_BUILD=$(BUILD) $(PYTHON) scripts/safety.py $(ONLY)

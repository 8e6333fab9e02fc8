# Attaching to a running process. On a processor without an agent, check_process.c refuses.

CLI_SOURCES := $(call for_this_processor,$(CLI_SOURCES))
ifeq ($(HAS_AGENT),)
CLI_SOURCES := $(filter-out record/attach/inject/%,$(CLI_SOURCES))
endif

$(BUILD)/tests/test_denial: $(call objects,asan,record/attach/permission.c)

# ONLY names some of: programs differential redis_cycles redis_speed redis_curve cliffs memory kills
# timeouts
.PHONY: bench-safety
bench-safety: all
	MRCPROF_BUILD=$(BUILD) $(PYTHON) -m scripts.safety $(ONLY)

# Other projects' tests, natively and profiled. ONLY names some of: python perl libuv glib stress-ng go
.PHONY: test-suites
test-suites: all
	@scripts/install-packages suites
	$(PYTHON) -m scripts.suites $(BUILD) $(ONLY)

.PHONY: test-libraries
test-libraries: all
	@scripts/install-packages suites
	MRCPROF_BUILD=$(BUILD) $(PYTHON) -m scripts.c_libraries

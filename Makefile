# mrcprof. `make` builds, `make demo` shows it, `make test` tests it, `make bench` measures it.

VERSION := 0.2.0
ABI     := 0
BUILD   ?= build
CFLAGS  ?= -O2 -g
PYTHON  ?= /usr/bin/python3
ARCH    := $(firstword $(subst -, ,$(shell $(CC) -dumpmachine 2>/dev/null)))
HAS_AGENT := $(filter x86_64 aarch64,$(ARCH))

MAKEFLAGS += --no-print-directory
COMMANDS  := $(sort $(basename $(notdir $(wildcard cli/commands/*.c))))
COMMAND_LIST := $(foreach name,$(COMMANDS),COMMAND($(name)))

# CI passes WERROR=-Werror; a user's build does not fail on a newer compiler's warnings.
PROJECT_FLAGS := -std=c11 -D_GNU_SOURCE -DMRCPROF_VERSION='"$(VERSION)"' -I. -Iinclude -I$(BUILD) \
	-Wall -Wextra $(WERROR)
COMPILE = $(CC) $(PROJECT_FLAGS) $(CPPFLAGS) $(CFLAGS) -fvisibility=hidden -MMD -MP

sources = $(sort $(shell find $(1) -name '*.c' -o -name '*.S' 2>/dev/null))
for_this_processor = $(foreach file,$(1),$(if $(filter $(filter-out $(ARCH),x86_64 aarch64),$(subst /, ,$(file))),,$(file)))
objects = $(patsubst %,$(BUILD)/$(1)/%.o,$(basename $(2)))

# The hardware sources run in the profiler, not in the target.
SAMPLER_HOST_SOURCES := $(call sources,sampler/perf)
ANALYSIS_SOURCES     := $(call sources,base protocol analysis)
CLI_SOURCES          := $(call sources,cli record) $(SAMPLER_HOST_SOURCES)

ANALYSIS_LIBS := -lsqlite3 -lzstd -lz -lm -pthread
CLI_LIBS      := -ljansson
# The shared jemalloc would load the C++ library too, at every start.
JEMALLOC      ?= -l:libjemalloc_pic.a
# Loading a shared library counts as overhead in every recording, so the command takes these from
# their archives, where there are any. GMP stays shared, as its licence prefers.
STATIC_LIBS   ?= bz2 isl jansson lz4 lzma ncursesw sqlite3 tinfo xxhash z zstd

archive_of   = $(filter /%,$(shell $(CC) -print-file-name=$(1:-l%=lib%.a)))
linked_form  = $(or $(if $(filter $(STATIC_LIBS:%=-l%),$(1)),$(call archive_of,$(1))),$(1))
COMMAND_LIBS = $(JEMALLOC) -static-libgcc -Wl,--as-needed \
	$(foreach library,$(CLI_LIBS) $(ANALYSIS_LIBS),$(call linked_form,$(library)))

.DEFAULT_GOAL := all
.DELETE_ON_ERROR:
.PHONY: all clean FORCE

# Each subject adds its own libraries, generated files (GENERATED) and targets.
include $(sort $(wildcard mk/*.mk))

all: $(BUILD)/mrcprof $(BUILD)/libmrcprof.so

$(BUILD)/obj/%.o: %.c | $(GENERATED)
	@mkdir -p $(@D)
	$(COMPILE) -fPIC -c $< -o $@

$(BUILD)/obj/%.o: %.S | $(GENERATED)
	@mkdir -p $(@D)
	$(COMPILE) -fPIC -c $< -o $@

$(BUILD)/command_list.h: FORCE
	@mkdir -p $(@D)
	@echo '$(COMMAND_LIST)' | cmp -s - $@ || echo '$(COMMAND_LIST)' >$@
$(BUILD)/obj/cli/main.o: $(BUILD)/command_list.h

$(BUILD)/libmrcprof.so: analysis/api/libmrcprof.map $(call objects,obj,$(ANALYSIS_SOURCES))
	$(CC) $(CFLAGS) $(LDFLAGS) -shared -Wl,-soname,libmrcprof.so.$(ABI) -Wl,--as-needed \
		-Wl,--no-undefined -Wl,--version-script=$< $(filter %.o,$^) $(ANALYSIS_LIBS) -o $@
	ln -sf libmrcprof.so $@.$(ABI)

$(BUILD)/mrcprof: $(call objects,obj,$(CLI_SOURCES) $(ANALYSIS_SOURCES))
	$(CC) $(CFLAGS) $(LDFLAGS) $^ $(COMMAND_LIBS) -o $@

clean:
	rm -rf $(BUILD)

-include $(shell find $(BUILD) -name '*.d' 2>/dev/null)

# The shim: everything that runs inside a target.

AGENT_SOURCES := $(call for_this_processor,$(call sources,preload sampler/burst)) \
	$(wildcard sampler/*.c) protocol/ring.c base/proc_text.c $(if $(filter x86_64,$(ARCH)),$(BUILD)/zydis.S)

AGENT_FLAGS_x86_64 := -fcf-protection=none
# x18 may be the program's, and the outlined atomics need a constructor.
AGENT_FLAGS_aarch64 := -mbranch-protection=none -mno-outline-atomics -ffixed-x18

# The agent runs where the program's vector registers are live and its thread pointer may be
# anything. _FORTIFY_SOURCE and the loop patterns would call into the C library.
AGENT_FLAGS := -fPIC -mgeneral-regs-only -fno-stack-protector $(AGENT_FLAGS_$(ARCH)) -fno-lto \
	-fno-strict-aliasing -fasynchronous-unwind-tables -U_FORTIFY_SOURCE \
	$(shell $(CC) -fno-tree-loop-distribute-patterns -Werror -E - </dev/null >/dev/null 2>&1 && \
		echo -fno-tree-loop-distribute-patterns)

$(BUILD)/agent/%.o: %.c
	@mkdir -p $(@D)
	$(COMPILE) $(AGENT_FLAGS) -c $< -o $@

$(BUILD)/agent/%.o: %.S
	@mkdir -p $(@D)
	$(COMPILE) $(AGENT_FLAGS) -c $< -o $@

# A target's system may lack Zydis, and Debian has no archive of it.
ZYDIS_LIBRARY ?= $(shell $(CC) -print-file-name=libZydis.so)

$(BUILD)/embed_library: scripts/embed_library.c
	@mkdir -p $(@D)
	$(COMPILE) $(LDFLAGS) $< -o $@

$(BUILD)/zydis.S: $(BUILD)/embed_library $(wildcard $(ZYDIS_LIBRARY))
	$< $(ZYDIS_LIBRARY) ZydisDecoder >$@

LINK_AGENT = $(CC) $(CFLAGS) $(LDFLAGS) -fno-lto -shared -Wl,-e,agent_entry,-z,now,-z,nodelete \
	-Wl,-z,separate-code,--no-undefined,--as-needed $^ -o $@

$(BUILD)/libmrcprof-preload.so: $(call objects,agent,$(AGENT_SOURCES))
	$(LINK_AGENT)

ifneq ($(HAS_AGENT),)
all: $(BUILD)/libmrcprof-preload.so
endif

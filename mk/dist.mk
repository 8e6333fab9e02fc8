# One static file with the agent inside, to copy to any Linux host like this; and the checks in other
# Debian releases, which need root and take too long for CI.

DIST_FILE    := $(BUILD)/dist/mrcprof
DIST_WRAPPED := dlopen dlsym iconv_open find_shim

.PHONY: dist test-dist test-distros

$(BUILD)/dist/agent.so: $(BUILD)/libmrcprof-preload.so
	@mkdir -p $(@D)
	strip --strip-debug $< -o $@

$(BUILD)/obj/packaging/dist/agent.o: $(BUILD)/dist/agent.so
$(BUILD)/obj/packaging/dist/agent.o: private override CPPFLAGS += -DAGENT_FILE='"$(BUILD)/dist/agent.so"'

$(DIST_FILE): $(call objects,obj,$(call sources,packaging/dist) $(CLI_SOURCES) $(ANALYSIS_SOURCES))
	$(CC) $(CFLAGS) $(LDFLAGS) -static -s $^ $(DIST_WRAPPED:%=-Wl,--wrap=%) $(JEMALLOC) \
		-ldw -lelf -llzma -lbz2 -lpfm $(CLI_LIBS) $(ANALYSIS_LIBS) -o $@

dist:
	@test -n "$(HAS_AGENT)" || { echo "The agent, and so this file, is for x86-64 and arm64 only" >&2; exit 1; }
	@scripts/install-packages build dist
	@$(MAKE) -s -j$$(nproc) $(DIST_FILE)
	@ls -sh $(DIST_FILE)

test-dist: dist
	@scripts/test-dist $(DIST_FILE)

test-distros:
	@scripts/test-distros

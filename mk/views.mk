# The HTML report's page is put together from its sources and compiled into the command.

PAGE_SCRIPTS := $(patsubst %,cli/export/page/%.js,common chart curve timeline reuse blame source flame \
	findings phases tasks main)
GENERATED    += $(BUILD)/page.inc
CLI_LIBS     += -lncursesw -ltinfo

$(BUILD)/page.inc: cli/export/page/page.html cli/export/page/page.css $(PAGE_SCRIPTS)
	@mkdir -p $(@D)
	sed -e '/^@STYLE@$$/r cli/export/page/page.css' \
		$(foreach script,$(PAGE_SCRIPTS),-e '/^@SCRIPT@$$/r $(script)') -e '/^@[A-Z]*@$$/d' $< | \
		od -An -v -tu1 | sed 's/[0-9][0-9]*/&,/g' >$@

# Writes the profiles that the tests of the views read.
$(BUILD)/tests/known_profile: $(call objects,obj,tests/programs/known_profile.c $(ANALYSIS_SOURCES))
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(LDFLAGS) $^ -Wl,--as-needed $(ANALYSIS_LIBS) -o $@

# Lists the members that code accesses, under the sanitizers.
$(BUILD)/tests/list_fields: $(call objects,asan,tests/programs/list_fields.c $(ANALYSIS_SOURCES))
	@mkdir -p $(@D)
	$(CC) $(SANITIZE) $^ -Wl,--as-needed $(ANALYSIS_LIBS) -o $@

test-programs: $(BUILD)/tests/known_profile $(BUILD)/tests/list_fields

.PHONY: bench-diff
bench-diff: all
	$(PYTHON) scripts/bench_diff.py $(BUILD)/mrcprof $(RUNS)

.PHONY: bench-instructions
bench-instructions: all
	@scripts/install-packages bench
	@$(PYTHON) -m scripts.bench.instructions --build $(BUILD) $(ARGS)

# Tests. Each tests/unit/test_*.c is a cmocka program, run under ASan and UBSan; pytest drives
# those and the end-to-end tests.

SANITIZE      := -O1 -fsanitize=address,undefined -fno-sanitize-recover=all
UNIT_PROGRAMS := $(patsubst tests/unit/%.c,$(BUILD)/tests/%,$(wildcard tests/unit/test_*.c))
UNIT_SOURCES   = $(ANALYSIS_SOURCES) $(SAMPLER_HOST_SOURCES) $(call sources,tests/unit/support) \
	$(if $(filter x86_64,$(ARCH)),$(addprefix sampler/burst/,\
		chance.c continuous.c costs.c filter.c governor.c levels.c probe.c schedule.c thinning.c \
		$(addprefix x86_64/,decode.c processor.c shapes.c vector_filter.c)))

.PHONY: test test-programs lint format

$(BUILD)/asan/%.o: %.c | $(GENERATED)
	@mkdir -p $(@D)
	$(COMPILE) $(SANITIZE) -c $< -o $@

$(BUILD)/asan/tested.a: $(call objects,asan,$(UNIT_SOURCES))
	rm -f $@
	$(AR) rcsTP $@ $^

$(UNIT_PROGRAMS): $(BUILD)/tests/%: $(BUILD)/asan/tests/unit/%.o $(BUILD)/asan/tested.a
	@mkdir -p $(@D)
	$(CC) $(SANITIZE) $(filter %.o,$^) $(filter %.a,$^) -lcmocka $(CLI_LIBS) $(ANALYSIS_LIBS) \
		$(if $(filter x86_64,$(ARCH)),-lZydis) -o $@

test-programs: all $(UNIT_PROGRAMS)

test:
	@scripts/install-packages build test
	@$(MAKE) -s -j$$(nproc) test-programs
	@MRCPROF_BUILD=$(BUILD) $(PYTHON) -m pytest -q -n $$(nproc)

# FILES narrows either target to some files.
lint: $(BUILD)/command_list.h $(GENERATED)
	@PROJECT_FLAGS='$(filter-out -DMRCPROF_VERSION%,$(PROJECT_FLAGS))' scripts/lint $(FILES)

format:
	clang-format -i $(if $(FILES),$(filter %.c %.h %.cc,$(FILES)) </dev/null,$$(git ls-files -co --exclude-standard '*.c' '*.h' '*.cc'))

# The profile file: a short recording, then simulated weeks and the time to report each.

.PHONY: bench-profile

$(BUILD)/bench_profile: $(call objects,obj,scripts/bench_profile.c tests/unit/support/runs.c $(ANALYSIS_SOURCES))
	$(CC) $(CFLAGS) $(LDFLAGS) $^ -ljemalloc -Wl,--as-needed $(ANALYSIS_LIBS) -o $@

bench-profile: SHELL := /bin/bash
bench-profile: $(BUILD)/bench_profile $(BUILD)/mrcprof
	@set -e; TIMEFORMAT='  report %R s (%U user, %S system)'; \
	for run in '' '0.5 40 1' '168 6000 1' '168 400000 64'; do \
		echo "hours, ms per segment, threads: $${run:-a short run}"; \
		$< $(BUILD)/bench.data $$run; \
		time $(BUILD)/mrcprof report $(BUILD)/bench.data --format json >/dev/null; \
	done; rm -f $(BUILD)/bench.data $(BUILD)/bench.data.old

.PHONY: bench-phases
bench-phases: all
	$(CC) -O2 -g tests/programs/three_phases.c -o $(BUILD)/three_phases
	$(PYTHON) scripts/bench_phases.py $(BUILD)/mrcprof $(BUILD)/three_phases

# Symbolic loop locality.

ANALYSIS_LIBS += -lisl -lgmp

.PHONY: bench-loops
bench-loops: $(BUILD)/mrcprof
	$(PYTHON) scripts/bench_loops.py $(BUILD)/mrcprof

# How well advise finds the faults of its examples, and how its evidence compares with Valgrind's.

.PHONY: bench-advice bench-line-use

bench-advice: all
	@$(PYTHON) -m scripts.bench.advice --build $(BUILD) $(ARGS)

bench-line-use: all
	@scripts/install-packages bench
	@$(PYTHON) -m scripts.bench.line_use --build $(BUILD) $(ARGS)

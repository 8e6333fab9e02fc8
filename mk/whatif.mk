# The accuracy of corun, the cache hierarchy and predict. WHAT narrows it to some of them.

.PHONY: bench-whatif
bench-whatif: all
	$(PYTHON) scripts/whatif_accuracy.py $(BUILD) $(or $(WHAT),corun hierarchy predict sampling)

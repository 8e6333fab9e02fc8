# The speed of translated code. Each mode has a folder with the command, and beside it an agent whose
# policy is replaced. ARGS names programs of the corpus.

ENGINE_WRAPPED := burst_begin burst_drain burst_end burst_limit meter_stretch
ENGINE_ALONE   := $(BUILD)/engine-COUNTING $(BUILD)/engine-LOGGING
ENGINE_WITNESSED := $(ENGINE_ALONE:$(BUILD)/%=$(BUILD)/tests/%)

$(ENGINE_ALONE:=/policy.o): $(BUILD)/engine-%/policy.o: scripts/bench/engine_alone.c
	@mkdir -p $(@D)
	$(COMPILE) $(AGENT_FLAGS) -DMODE=MODE_$* -c $< -o $@

$(ENGINE_ALONE:=/libmrcprof-preload.so): %/libmrcprof-preload.so: %/policy.o \
		$(call objects,agent,$(AGENT_SOURCES))
	$(LINK_AGENT) $(ENGINE_WRAPPED:%=-Wl,--wrap=%)

$(ENGINE_WITNESSED:=/libmrcprof-preload.so): $(BUILD)/tests/%/libmrcprof-preload.so: \
		$(BUILD)/%/policy.o $(call objects,agent,tests/programs/engine_witness.c $(AGENT_SOURCES))
	@mkdir -p $(@D)
	$(LINK_AGENT) $(ENGINE_WRAPPED:%=-Wl,--wrap=%)

$(ENGINE_ALONE:=/mrcprof) $(ENGINE_WITNESSED:=/mrcprof): $(BUILD)/mrcprof
	@mkdir -p $(@D)
	ln -f $< $@

.PHONY: engine-alone engine-witnessed bench-engine
engine-alone: $(ENGINE_ALONE:=/mrcprof) $(ENGINE_ALONE:=/libmrcprof-preload.so)
engine-witnessed: $(ENGINE_WITNESSED:=/mrcprof) $(ENGINE_WITNESSED:=/libmrcprof-preload.so)

ifneq ($(HAS_AGENT),)
test-programs: engine-alone engine-witnessed
endif

bench-engine: engine-alone
	@scripts/install-packages bench
	@$(PYTHON) -m scripts.bench.engine $(ENGINE_ALONE:%=--agent %) $(ARGS)

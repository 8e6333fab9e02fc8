# Traces: the decompressors, the fuzzers of the readers, and the measurements in docs/traces.md.

ANALYSIS_LIBS += -llzma -lbz2 -llz4

# The vectorizer would load a span's two pointers as one word, just after they were stored as two.
# The processor cannot forward such stores, and every line of a trace would wait for them.
$(BUILD)/obj/analysis/trace/read/%.o: PROJECT_FLAGS += -fno-tree-slp-vectorize

FUZZ_SECONDS       ?= 600
TRACE_FUZZ_OBJECTS := $(call objects,fuzz/obj,base/error.c base/label.c base/table.c \
	$(wildcard analysis/trace/read/*.c))
TRACE_FUZZ_FLAGS    = $(PROJECT_FLAGS) -g -O1 -fsanitize=fuzzer,address,undefined \
	-fno-sanitize-recover=all -DMRC_INPUT_BUFFER=1024 -DLARGEST_WINDOW_LOG=21
TRACE_FUZZERS      := $(addprefix fuzz-trace-,auto compressed text csv jsonl lirs arc msr spc \
	twitter meta blkparse lackey din drmemtrace ramulator raw raw-be raw32 raw32-be oracleGeneral \
	lcs vscsi champsim cloudsuite)

.PHONY: fuzz-traces $(TRACE_FUZZERS) bench-traces

$(TRACE_FUZZ_OBJECTS): $(BUILD)/fuzz/obj/%.o: %.c
	@mkdir -p $(@D)
	clang $(TRACE_FUZZ_FLAGS) -MMD -MP -c $< -o $@

$(BUILD)/fuzz/trace: tests/fuzz/trace_reader.c $(TRACE_FUZZ_OBJECTS)
	clang $(TRACE_FUZZ_FLAGS) $^ -lzstd -lz -llzma -lbz2 -llz4 -lm -o $@

# The header of an lcs trace alone takes 8 KiB.
$(TRACE_FUZZERS): fuzz-trace-%: $(BUILD)/fuzz/trace
	$(PYTHON) tests/fuzz/trace_seeds.py $<-$*.corpus
	FUZZ_READER=$* $< -max_total_time=$(FUZZ_SECONDS) -timeout=60 \
		-max_len=$(if $(filter lcs auto,$*),9216,2048) -artifact_prefix=$<-$*. $<-$*.corpus

fuzz-traces: $(TRACE_FUZZERS)

$(BUILD)/bench_trace: scripts/bench_trace.c
	$(COMPILE) $< -lm -o $@

bench-traces: all $(BUILD)/bench_trace
	$(PYTHON) scripts/bench_traces.py $(BUILD) $(BENCH_TRACES_FLAGS)

# Since Debian 13, the archive of lz4 leaves its hash to this library.
ANALYSIS_LIBS += $(if $(call archive_of,-lxxhash),-lxxhash)

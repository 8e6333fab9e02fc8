# The tests of arm64 on an x86-64 host, in a QEMU guest. ARGS go to pytest there.

GUEST := $(PYTHON) -m scripts.guest
GUEST_TESTS = $(addprefix tests/e2e/test_,$(addsuffix .py,$(1)))

.PHONY: guest-programs test-aarch64 test-aarch64-short

guest-programs:
	@scripts/install-packages guest
	@scripts/cross-aarch64 all engine-alone engine-witnessed

# An emulator gets through too few bursts to find a cliff in the time that its test allows.
test-aarch64: guest-programs
	$(GUEST) --exact-signals $(call GUEST_TESTS,differential_arm64 engine_arm64) $(ARGS)
	$(GUEST) $(call GUEST_TESTS,agent_arm64) $(ARGS)
	$(GUEST) --cpu neoverse-n1 $(call GUEST_TESTS,everyday_programs targets attach any_program) \
		--deselect tests/e2e/test_attach.py::test_finds_the_cliff $(ARGS)
	$(GUEST) --cpu neoverse-n1 --page-kib 16 $(call GUEST_TESTS,agent_arm64 everyday_programs) $(ARGS)

SHORT_TESTS := agent_arm64.py::test_launched \
	agent_arm64.py::test_hooked_code_stays_guarded differential_arm64.py::test_addresses \
	differential_arm64.py::test_states_in_full attach.py::test_large_write_is_not_cut_short[write] \
	everyday_programs.py::test_launched[xz-bursts]

test-aarch64-short: guest-programs
	$(GUEST) --cores 1 --timeout 600 $(SHORT_TESTS:%='tests/e2e/test_%') $(ARGS)

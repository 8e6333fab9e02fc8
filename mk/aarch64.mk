# The tests of arm64 on an x86-64 host, in a QEMU guest. ARGS go to pytest there.

GUEST := $(PYTHON) -m scripts.guest
GUEST_TESTS = $(addprefix tests/e2e/test_,$(addsuffix .py,$(1)))

.PHONY: guest-programs test-aarch64 test-aarch64-short

guest-programs:
	@scripts/install-packages guest
	@scripts/cross-aarch64 all engine-alone engine-witnessed

test-aarch64: guest-programs
	$(GUEST) --exact-signals $(call GUEST_TESTS,differential_arm64 engine_arm64) $(ARGS)
	$(GUEST) $(call GUEST_TESTS,agent_arm64) $(ARGS)
	$(GUEST) --cpu neoverse-n1 $(call GUEST_TESTS,everyday_programs targets attach) $(ARGS)
	$(GUEST) --cpu neoverse-n1 --page-kib 16 $(call GUEST_TESTS,agent_arm64 everyday_programs) $(ARGS)

"""Slots keep to little address space, and the engine follows segment bases and protection keys."""
import array
import subprocess

import pytest

from live_target import (FULL, attached, both_sources, finish, let_run, needs_agent, needs_ptrace,
                         needs_x86, proc, ready, was_traced)

pytest_plugins = ["harm_fixtures"]
pytestmark = needs_agent

UNSUPPORTED, ARENA, PAGE, ARENA_PAGES = 77, 0x10000000, 4096, 16
MIB = 1 << 20


def supported(target, scenario):
    command = [target("modes"), scenario]
    status = subprocess.run(command, stdout=subprocess.DEVNULL).returncode
    if status == UNSUPPORTED:
        pytest.skip("the processor or the kernel lacks this")
    assert status == 0
    return command


@needs_x86
@both_sources
@pytest.mark.parametrize("scenario", ["has_no_thread_pointer", "key_hides_code",
                                      "code_becomes_unreadable", "denies_the_default_key"])
def test_modes(mrcprof, report, target, source, scenario):
    assert mrcprof("record", *source, "--", *supported(target, scenario)).stdout == "ok\n"
    assert was_traced(report())


@needs_x86
def test_addresses_follow_segment_bases(mrcprof, target, tmp_path):
    mrcprof("record", *FULL, "--save-trace", "trace", "--", *supported(target, "switches_bases"))
    trace = array.array("Q", (tmp_path / "trace").read_bytes())
    (tmp_path / "trace").unlink()
    assert [address for address in trace if 0 <= address - ARENA < ARENA_PAGES * PAGE] == [
        ARENA + page * PAGE + offset for offset in (1, 2) for page in range(ARENA_PAGES)]


def test_cache_grows_with_the_code(mrcprof, report, target):
    grown_kib = int(mrcprof("record", *FULL, "--", target("much_code")).stdout.split()[0])
    assert grown_kib > 1024 and "count.exits.no_memory" not in report()["facts"]


def test_limit_only_ends_the_burst(mrcprof, report, target):
    assert mrcprof("record", *FULL, "--", target("much_code"), 512).stdout.endswith("ok\n")
    assert "count.exits.no_memory" in report()["facts"]


def far_bytes(pid):
    """Slots lie alone, about a terabyte below the libraries."""
    ranges = [[int(end, 16) for end in line.split()[0].split("-")] + [line]
              for line in proc(pid, "maps").splitlines()]
    libc = next(start for start, _, line in ranges if "libc" in line)
    return sum(end - start for start, end, _ in ranges if libc >> 8 < libc - start < libc >> 6)


@needs_ptrace
def test_slots_are_small_and_go_at_a_detach(build, target, tmp_path):
    with ready([target("sweepers"), 4, 64, "own", 0]) as process:
        with attached(build / "mrcprof", process.pid, tmp_path / "mrcprof.data", FULL):
            let_run(process.pid, 0.2)
            assert MIB < far_bytes(process.pid) <= 5 * 2 * MIB
        assert far_bytes(process.pid) == 0
        finish(process)

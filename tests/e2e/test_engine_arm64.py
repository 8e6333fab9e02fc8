"""The arm64 engine finds known curves, and copes with what random code does not reach."""
import array
import collections
import pathlib
import platform
import subprocess

import pytest

from live_target import FORCED, FULL

pytest_plugins = ["harm_fixtures"]
pytestmark = pytest.mark.skipif(platform.machine() != "aarch64", reason="needs arm64")

KIB = 1024
DATA_BYTES, MARKED = 256 * KIB, 0x10000000


@pytest.fixture(scope="module")
def engine(program):
    return program("aarch64/engine.c", "-Wl,-z,now")


@pytest.mark.parametrize("scenario, miss_ratio", [
    ("sweep", lambda size: float(size < DATA_BYTES)),
    ("walk", lambda size: max(0, 1 - size / DATA_BYTES))], ids=["sweep", "walk"])
def test_full_finds_the_known_curve(mrcprof, report, engine, scenario, miss_ratio):
    """Starting the program and first accesses make up the difference."""
    mrcprof("record", *FULL, "--", engine, scenario)
    curve = {point["cache_bytes"]: point["miss_ratio"] for point in report()["curve"]}
    for size in 4 * KIB, 32 * KIB, 64 * KIB, 128 * KIB, 512 * KIB:
        assert curve[size] == pytest.approx(miss_ratio(size), abs=0.015), size


@pytest.mark.parametrize("scenario, source", [
    ("rewritten", FULL), ("colliding", FULL), ("guarded", FORCED), ("sleepers", FORCED),
    ("children", FULL), ("vector_lengths", FORCED)])
def test_scenario(mrcprof, engine, scenario, source):
    assert mrcprof("record", *source, "--", engine, scenario).stdout == "ok\n"


@pytest.fixture
def marked_accesses(mrcprof, engine, tmp_path):
    """Gives a scenario's rounds, and how often it accessed each address of its marked pages."""
    def run(scenario):
        done = mrcprof("record", *FULL, "--save-trace", "trace", "--", engine, scenario)
        counts = collections.Counter(array.array("Q", (tmp_path / "trace").read_bytes()))
        return int(done.stdout.split()[0]), {address - MARKED: count for address, count
                                             in counts.items() if address // MARKED == 1}
    return run


def test_a_burst_lasts_through_interrupted_calls(marked_accesses):
    rounds, counts = marked_accesses("interrupted_calls")
    assert counts == {0: rounds}


def test_a_string_is_an_access_to_each_line(marked_accesses):
    if "mops" not in pathlib.Path("/proc/cpuinfo").read_text().split():
        pytest.skip("the processor has no instructions that copy memory")
    rounds, counts = marked_accesses("strings")
    assert {offset: count for offset, count in counts.items() if offset % 64 == 0} == {
        offset: rounds * (2 if offset < DATA_BYTES else 1)
        for offset in range(0, 2 * DATA_BYTES, 64)}


def test_counting_leaves_every_loop(build, engine, tmp_path):
    """The witness traps if too many accesses come at once."""
    subprocess.run([build / "tests/engine-COUNTING/mrcprof", "record", *FULL, engine, "loops"],
                   check=True, cwd=tmp_path)
    assert (tmp_path / "witness").stat().st_size > 16 * 5 * 98_000


def test_the_vector_filter(program, root):
    sources = ("filter.c", "aarch64/vector_filter.c", "aarch64/neon.S")
    paths = [root / "sampler/burst" / source for source in sources]
    subprocess.run([program("aarch64/filter.c", "-mgeneral-regs-only", *paths)], check=True)

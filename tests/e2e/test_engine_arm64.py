"""The arm64 engine finds known curves, and copes with what random code does not reach."""
import platform

import pytest

from live_target import FORCED, FULL

pytest_plugins = ["harm_fixtures"]
pytestmark = pytest.mark.skipif(platform.machine() != "aarch64", reason="needs arm64")

KIB = 1024
DATA_BYTES = 256 * KIB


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

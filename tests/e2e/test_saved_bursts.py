"""The estimator on a saved recording, whose true curve follows from its program. The file is of
format version 2, which every later release must read."""
import json
import lzma

import pytest


@pytest.fixture
def replayed(mrcprof, root):
    def report(name, *options):
        bursts = lzma.decompress((root / f"tests/fixtures/bursts/{name}.xz").read_bytes())
        mrcprof("import", "-", input=bursts, text=False)
        return json.loads(mrcprof("report", "--format", "json", *options).stdout)
    return report


def ratios(part):
    return [point["miss_ratio"] for point in part["curve"]]


def test_recurring_kernels_get_their_classes_and_curves(replayed):
    """tests/programs/three_phases.c: a sweep of 96 KiB, random reads of 1.5 MiB, and four writes to
    each line of 6 MiB."""
    phases = replayed("three_phases", "--sizes", "32K,512K,3M,16M")["phases"]
    assert "".join(phase["class"] for phase in phases) == "ABC" * 3
    for phase, expected in zip(phases, 3 * [(1, 0, 0, 0), (0.98, 0.67, 0, 0), (.25, .25, .25, 0)]):
        assert ratios(phase) == pytest.approx(expected, rel=0.1, abs=0.02)


def test_a_table_at_a_size_that_no_burst_reached_says_so(mrcprof, replayed):
    near, far = replayed("three_phases", "--sizes", "32K,16M")["curve"]
    assert near["unreached"] < 0.5 < far["unreached"]
    for size, is_said in ("32K", False), ("16M", True):
        text = mrcprof("report", "--by", "function", "--blame-at", size).stdout
        assert ("This size was not measured" in text) == is_said

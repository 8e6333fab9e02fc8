"""Blame from `record` to `report`, on a program whose misses are known."""
import ctypes.util
import json
import shutil

import pytest

from live_target import needs_agent

pytestmark = needs_agent


def shares(mrcprof, by):
    report = mrcprof("report", "--format", "json", "--by", by, "--blame-at", "64K")
    return {row["name"]: row["share"] for row in json.loads(report.stdout)[by + "s"]}


def lines_with(root, text):
    lines = (root / "tests/programs/three_arrays.c").read_text().splitlines()
    return [number for number, line in enumerate(lines, 1) if text in line]


@pytest.mark.parametrize("options, rounds", [
    (("--source", "full"), 750),
    (("--source", "burst", "--overhead", "50"), 8000),
    (("--source", "full", "--allocator", "jemalloc"), 750)])
def test_three_functions_and_three_arrays(mrcprof, program, root, tmp_path, options, rounds):
    if "jemalloc" in options and not ctypes.util.find_library("jemalloc"):
        pytest.skip("libjemalloc is not installed")
    target = shutil.copy(program("three_arrays.c"), tmp_path)
    mrcprof("record", *options, "--", target, rounds)
    (tmp_path / "three_arrays").unlink()  # the profile alone must be enough
    # Sampling noise must not fail this. scripts/bench_blame.py measures the accuracy.
    slack = 0.07 if "full" in options else 0.12
    functions, objects = shares(mrcprof, "function"), shares(mrcprof, "object")
    assert [functions[name] for name in ("scan", "skip", "gather")] == pytest.approx(
        [0.5, 0.3, 0.2], abs=slack)
    assert [objects[f"main (three_arrays.c:{line})"] for line in lines_with(root, "malloc(")
            ] == pytest.approx([0.5, 0.35, 0.15], abs=slack)
    assert f"three_arrays.c:{lines_with(root, 'sum += array')[0]}" in next(
        iter(shares(mrcprof, "line")))
    # Stacks are sampled under every source, so the rounds are enough for many to hold this one.
    assert ";main;gather " in mrcprof("report", "--format", "folded", "--blame-at", "64K").stdout


def test_markers_name_phases(mrcprof, program):
    mrcprof("record", "--source", "burst", "--overhead", "20", "--", program("marked_phases.c"))
    phases = json.loads(mrcprof("report", "--format", "json").stdout)["phases"]
    assert list(dict.fromkeys(phase["name"] for phase in phases if phase["name"])) == [
        "load", "solve"]

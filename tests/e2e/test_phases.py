"""Phases of a real recording."""
import json

import pytest

from live_target import needs_agent


@needs_agent
def test_recurring_kernels_get_their_classes_and_curves(mrcprof, program):
    mrcprof("record", "--source", "burst", "--overhead", "20", "--", program("three_phases.c"), 400)
    phases = json.loads(mrcprof("report", "--format", "json", "--sizes", "32K").stdout)["phases"]
    assert "".join(phase["class"] for phase in phases) == "ABC" * 3
    for phase, (function, ratio) in zip(phases, 3 * [("read_small", 1), ("pick_medium", 0.98),
                                                     ("write_large", 0.25)]):
        assert phase["functions"][0]["name"] == function
        assert phase["curve"][0]["miss_ratio"] == pytest.approx(ratio, rel=0.2)
